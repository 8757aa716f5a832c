#include <fixfem/base/version.h>

namespace fixfem
{
const char *version()
{
  return FIXFEM_VERSION;
}
} // namespace fixfem
