#include "base/base.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

int compare_doubles(const void *a, const void *b)
{
    double first = *(const double *)a;
    double second = *(const double *)b;
    return (first > second) - (first < second);
}

static void *checked(void *memory)
{
    if (!memory) {
        fputs("out of memory\n", stderr);
        exit(EXIT_FAILURE);
    }
    return memory;
}

void *allocate(int count, size_t size)
{
    return checked(calloc((size_t)max_int(count, 1), size));
}

void *reallocate(void *memory, size_t size)
{
    return checked(realloc(memory, size));
}

void *duplicate(const void *items, int count, size_t size)
{
    return memcpy(allocate(count, size), items, (size_t)count * size);
}

char *copy_string(const char *text)
{
    return checked(strdup(text));
}

void *grow_array(void *array, int count, size_t size)
{
    /* The capacity is the next power of two, so it need not be stored. */
    bool full = (count & (count - 1)) == 0;
    return full ? reallocate(array, size * (size_t)max_int(2 * count, 1)) : array;
}

static double read_clock(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    int64_t microseconds = (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
    return (double)microseconds / 1e6;
}

double monotonic_time(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

double unix_time(void)
{
    return read_clock(CLOCK_REALTIME);
}
