#include <cstdlib>
namespace fixfem
{
double tune(const char *n, double v)
{
  const char *s = std::getenv(n);
  return s ? std::atof(s) : v;
}
} // namespace fixfem
