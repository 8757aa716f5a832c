#pragma once

#include <cstddef> // defines __GLIBC__

/// Compiles a function once for each vector instruction set; the loader picks the best one that
/// the processor has, so the binary stays portable. A build for AVX has chosen its set already.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && !defined(__AVX__)
#define FIXFEM_VECTORIZED                                                                          \
  __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default"), flatten))
#else
#define FIXFEM_VECTORIZED
#endif
