#pragma once

namespace fixfem
{
/// Has the C library keep freed memory, and ask for large pages. Each mesh allocates its arrays
/// anew, and faulting them in page by page takes up to a quarter of a run. This concerns the whole
/// process, so the program calls it and the library does not.
void keep_heap_warm();
} // namespace fixfem
