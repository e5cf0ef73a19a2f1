/* The version, small helpers, and allocation that never returns NULL. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define RECKON_VERSION "1.1.0"
#define EXIT_USAGE 2

#define COUNT_OF(array) ((int)(sizeof(array) / sizeof((array)[0])))
#define PRINTF_LIKE(format_at, first_at) __attribute__((format(printf, format_at, first_at)))

static inline int min_int(int a, int b)
{
    return a < b ? a : b;
}

static inline int max_int(int a, int b)
{
    return a > b ? a : b;
}

/* For qsort(), on doubles or on structs that begin with one. */
int compare_doubles(const void *a, const void *b);

/* These end the program when memory runs out. None is called while tracking. */
void *allocate(int count, size_t size) __attribute__((returns_nonnull, malloc)); /* zeroed */
void *reallocate(void *memory, size_t size) __attribute__((returns_nonnull));
void *duplicate(const void *items, int count, size_t size) __attribute__((returns_nonnull, malloc));
char *copy_string(const char *text) __attribute__((returns_nonnull, malloc));

/* Makes room for item number `count` in an array that has only ever grown through this call. */
void *grow_array(void *array, int count, size_t size) __attribute__((returns_nonnull));

/* Seconds on CLOCK_MONOTONIC, in whole microseconds so that a log holds them exactly. */
double monotonic_time(void);
double unix_time(void);
