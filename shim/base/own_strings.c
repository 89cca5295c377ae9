/* The runtime's own string functions. The link sends each call of NAME, the compiler's too, to
 * __wrap_NAME: see local.mk. */
#include "base/util.h"

#include <string.h>

#define OWN(name)                                                                                  \
    __typeof__(name) own_##name __asm__("__wrap_" #name) __attribute__((visibility("hidden")))

OWN(explicit_bzero);
OWN(memchr);
OWN(memcmp);
OWN(memcpy);
OWN(memmove);
OWN(memset);
OWN(strchr);
OWN(strcmp);
OWN(strcspn);
OWN(strlen);
OWN(strncmp);
OWN(strnlen);
OWN(strrchr);
OWN(strspn);
OWN(strstr);

#define UNALIGNED __attribute__((aligned(1), may_alias))
typedef uint32_t four_bytes UNALIGNED;
typedef uint64_t eight_bytes UNALIGNED;
typedef uint8_t vector __attribute__((vector_size(16))) UNALIGNED;

#define VECTOR sizeof(vector)
#define AT(type, place) (*(type *)(place))

/* For one to two units. Both are loaded before either is stored, so the ranges may overlap. */
#define MOVE_ENDS(type, to, from, size)                                                            \
    do {                                                                                           \
        type first = AT(const type, from);                                                         \
        type last = AT(const type, (from) + (size) - sizeof(type));                                \
        AT(type, to) = first;                                                                      \
        AT(type, (to) + (size) - sizeof(type)) = last;                                             \
    } while (0)

static ALWAYS_INLINE void move_short(char *to, const char *from, size_t size)
{
    if (size >= VECTOR) {
        MOVE_ENDS(vector, to, from, size);
    } else if (size >= sizeof(eight_bytes)) {
        MOVE_ENDS(eight_bytes, to, from, size);
    } else if (size >= sizeof(four_bytes)) {
        MOVE_ENDS(four_bytes, to, from, size);
    } else if (size > 0) {
        char middle = from[size / 2];
        MOVE_ENDS(char, to, from, size);
        to[size / 2] = middle;
    }
}

void *own_memmove(void *target, const void *source, size_t size)
{
    char *to = target;
    const char *from = source;
    if ((uintptr_t)to - (uintptr_t)from < size) {
        for (; size > 2 * VECTOR; size -= 2 * VECTOR)
            move_short(to + size - 2 * VECTOR, from + size - 2 * VECTOR, 2 * VECTOR);
    } else {
        for (; size > 4 * VECTOR; size -= 4 * VECTOR, to += 4 * VECTOR, from += 4 * VECTOR) {
            move_short(to, from, 2 * VECTOR);
            move_short(to + 2 * VECTOR, from + 2 * VECTOR, 2 * VECTOR);
        }
        if (size > 2 * VECTOR) {
            move_short(to, from, 2 * VECTOR);
            size -= 2 * VECTOR, to += 2 * VECTOR, from += 2 * VECTOR;
        }
    }
    move_short(to, from, size);
    return target;
}

void *own_memcpy(void *target, const void *source, size_t size)
{
    return own_memmove(target, source, size);
}

void *own_memset(void *target, int byte, size_t size)
{
    char *to = target;
    char *end = to + size;
    vector fill = (vector){0} + (uint8_t)byte;
    if (size < VECTOR) {
        move_short(to, (const char *)&fill, size);
        return target;
    }
    for (; (size_t)(end - to) > 4 * VECTOR; to += 4 * VECTOR)
        AT(vector, to) = AT(vector, to + VECTOR) = AT(vector, to + 2 * VECTOR) =
            AT(vector, to + 3 * VECTOR) = fill;
    for (; (size_t)(end - to) > VECTOR; to += VECTOR)
        AT(vector, to) = fill;
    AT(vector, end - VECTOR) = fill;
    return target;
}

void own_explicit_bzero(void *target, size_t size)
{
    own_memset(target, 0, size);
    __asm__ volatile("" : : "r"(target) : "memory");
}

int own_memcmp(const void *first, const void *second, size_t size)
{
    const uint8_t *a = first;
    const uint8_t *b = second;
    size_t i = 0;
    while (size - i >= sizeof(eight_bytes) &&
           AT(const eight_bytes, a + i) == AT(const eight_bytes, b + i))
        i += sizeof(eight_bytes);
    while (i < size && a[i] == b[i])
        i++;
    return i < size ? a[i] - b[i] : 0;
}

void *own_memchr(const void *bytes, int byte, size_t size)
{
    for (const char *at = bytes; size > 0; at++, size--)
        if (*at == (char)byte)
            return (char *)at;
    return NULL;
}

size_t own_strnlen(const char *string, size_t limit)
{
    const char *end = own_memchr(string, '\0', limit);
    return end ? (size_t)(end - string) : limit;
}

size_t own_strlen(const char *string)
{
    return own_strnlen(string, SIZE_MAX);
}

int own_strncmp(const char *a, const char *b, size_t limit)
{
    for (size_t i = 0; i < limit; i++)
        if (a[i] != b[i] || !a[i])
            return (uint8_t)a[i] - (uint8_t)b[i];
    return 0;
}

int own_strcmp(const char *a, const char *b)
{
    return own_strncmp(a, b, SIZE_MAX);
}

char *own_strchr(const char *string, int byte)
{
    for (; *string != (char)byte; string++)
        if (!*string)
            return NULL;
    return (char *)string;
}

char *own_strrchr(const char *string, int byte)
{
    for (size_t left = own_strlen(string) + 1; left > 0; left--)
        if (string[left - 1] == (char)byte)
            return (char *)string + left - 1;
    return NULL;
}

static size_t span(const char *string, const char *set, bool is_inside)
{
    size_t length = 0;
    while (string[length] && (own_strchr(set, string[length]) != NULL) == is_inside)
        length++;
    return length;
}

size_t own_strspn(const char *string, const char *set)
{
    return span(string, set, true);
}

size_t own_strcspn(const char *string, const char *set)
{
    return span(string, set, false);
}

char *own_strstr(const char *string, const char *part)
{
    for (size_t length = own_strlen(part); own_strncmp(string, part, length) != 0; string++)
        if (!*string)
            return NULL;
    return (char *)string;
}
