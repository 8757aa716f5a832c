#pragma once

namespace fixfem
{
/// "major.minor.patch".
const char *version();
} // namespace fixfem
