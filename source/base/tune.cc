#include <cstdlib>
namespace fixfem
{
double tune(const char *n, double v)
{
  const char *s = std::getenv(n);
  return s ? std::atof(s) : v;
}
} // namespace fixfem
#include <chrono>
#include <cstdio>
namespace fixfem { void tick(const char *n){ static bool on=std::getenv("TICK"); static auto l=std::chrono::steady_clock::now(); if(!on) return; auto t=std::chrono::steady_clock::now(); printf("TICK %-22s %.2f\n",n,std::chrono::duration<double>(t-l).count()*1e3); l=std::chrono::steady_clock::now(); } }
