/* Compiler hints, which mean nothing where the compiler lacks them. */
#pragma once

#if defined(__GNUC__)
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define ALWAYS_INLINE inline __attribute__((always_inline))
#define NEVER_INLINE __attribute__((noinline))
#if defined(__MINGW32__) && !defined(__clang__) /* there, `printf` is a dialect from before C99 */
#define PRINTF_LIKE(format_index, first) __attribute__((format(gnu_printf, format_index, first)))
#else
#define PRINTF_LIKE(format_index, first) __attribute__((format(printf, format_index, first)))
#endif
#elif defined(_MSC_VER)
#define LIKELY(condition) (condition)
#define UNLIKELY(condition) (condition)
#define ALWAYS_INLINE __forceinline
#define NEVER_INLINE __declspec(noinline)
#define PRINTF_LIKE(format_index, first)
#else
#define LIKELY(condition) (condition)
#define UNLIKELY(condition) (condition)
#define ALWAYS_INLINE inline
#define NEVER_INLINE
#define PRINTF_LIKE(format_index, first)
#endif

/* Lets one file reach another's variable without going through the dynamic linker's table. */
#if defined(__GNUC__) && !defined(_WIN32)
#define MODULE_LOCAL __attribute__((visibility("hidden")))
#else
#define MODULE_LOCAL
#endif

/* For a word that one thread writes while others read it, where any recent value will do.
 * Whoever reads a published word also sees all that was written before it. */
#if defined(__GNUC__)
#define SHARED_READ(place) __atomic_load_n(&(place), __ATOMIC_RELAXED)
#define SHARED_WRITE(place, value) __atomic_store_n(&(place), (value), __ATOMIC_RELAXED)
#define PUBLISH(place, value) __atomic_store_n(&(place), (value), __ATOMIC_RELEASE)
#define READ_PUBLISHED(place) __atomic_load_n(&(place), __ATOMIC_ACQUIRE)
#else
#define PUBLISH SHARED_WRITE
#define READ_PUBLISHED SHARED_READ
#define SHARED_READ(place) (place)
#define SHARED_WRITE(place, value) ((place) = (value))
#endif
