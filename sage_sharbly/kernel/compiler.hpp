// Hints to the compiler.
#pragma once
#include <cstdint>

#define SHARBLY_INLINE inline __attribute__((always_inline))
#define SHARBLY_APART __attribute__((noinline))
#define SHARBLY_COLD __attribute__((noinline, cold))
#define SHARBLY_UNROLL _Pragma("GCC unroll 4")
#define SHARBLY_LIKELY(x) __builtin_expect(bool(x), 1)

// Where the loader can pick a version for the processor, a function so marked gets wider registers.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define SHARBLY_WIDE __attribute__((target_clones("avx2", "default")))
#else
#define SHARBLY_WIDE
#endif
