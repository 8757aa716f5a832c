#pragma once

#include <cstdio>
#include <cstdlib>

/// States what a function needs of its caller. A Debug build checks it, as it does deal.II's
/// Assert, whose header would be a burden for the files that use nothing else of deal.II.
#ifdef DEBUG
#define FIXFEM_ASSERT(condition)                                                                   \
  ((condition) ? void()                                                                            \
               : (std::fprintf(stderr, "%s:%d: the precondition `%s` is violated\n", __FILE__,     \
                               __LINE__, #condition),                                              \
                  std::abort()))
#else
#define FIXFEM_ASSERT(condition) static_cast<void>(sizeof(!(condition)))
#endif
