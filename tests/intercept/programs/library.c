/* Calls of the mem, str, wcs, printf and stdio families. */
#include "intercept/programs/each_call.h"

#include <stdarg.h>
#include <time.h>
#include <wchar.h>

// NOLINTBEGIN(bugprone-reserved-identifier): glibc's names
void *__memcpy_chk(void *to, const void *from, size_t size, size_t object_size);
char *__strcpy_chk(char *to, const char *from, size_t object_size);
int __sprintf_chk(char *to, int flag, size_t object_size, const char *format, ...);
int __snprintf_chk(char *to, size_t size, int flag, size_t object_size, const char *format, ...);
char *__fgets_chk(char *to, size_t object_size, int size, FILE *stream);
size_t __fread_chk(void *to, size_t object_size, size_t size, size_t count, FILE *stream);
// NOLINTEND(bugprone-reserved-identifier)

#define TEXT "twelve bytes"
#define WIDE_TEXT L"three"
#define SIZE sizeof TEXT
#define WIDE_COUNT (sizeof WIDE_TEXT / sizeof(wchar_t))
#define STRING(name, ...) VALUE(TEXT, name, __VA_ARGS__)
#define WIDE(name, ...) VALUE(WIDE_TEXT, name, __VA_ARGS__)

static char spare[4 * KIB];
static wchar_t wide_spare[KIB];
static volatile size_t plenty = 100, unknown = SIZE_MAX;

static void bytes(void)
{
    STRING(memcpy, p, TEXT, SIZE);
    STRING(memcpy, spare, p, SIZE);
    FORTIFIED(TEXT, memcpy, p, TEXT, SIZE, unknown);
    STRING(memmove, spare, p, SIZE);
    STRING(mempcpy, p, TEXT, SIZE);
    STRING(memccpy, p, TEXT, '\0', plenty);
    STRING(memset, p, 0, SIZE);
    STRING(memcmp, TEXT, p, SIZE);
    STRING(memchr, p, '\0', plenty);
    STRING(rawmemchr, p, '\0');
    STRING(memrchr, p, 't', SIZE);
    STRING(memmem, p, SIZE, "z", 1);
    WIDE(wmemcpy, p, WIDE_TEXT, WIDE_COUNT);
    WIDE(wmemset, p, 0, WIDE_COUNT);
    WIDE(wmemchr, p, 0, plenty);
}

// NOLINTBEGIN(clang-analyzer-security.insecureAPI.strcpy): they are what is tried
static void strings(void)
{
    STRING(strlen, p);
    STRING(strnlen, p, plenty);
    STRING(strdup, p);
    STRING(strcpy, p, TEXT);
    STRING(strcpy, spare, p);
    FORTIFIED(TEXT, strcpy, p, TEXT, unknown);
    STRING(stpcpy, p, TEXT);
    STRING(strncpy, p, "", SIZE);
    STRING(strncpy, spare, p, plenty);
    ZEROS(SIZE, strcat, p, TEXT);
    ZEROS(SIZE, strncat, p, TEXT " and more", plenty - 88);
    STRING(strcmp, p, TEXT);
    STRING(strncmp, TEXT, p, plenty);
    STRING(strcasecmp, p, "TWELVE BYTES");
    STRING(strchr, p, 'z');
    STRING(strrchr, p, 't');
    STRING(strstr, p, "z");
    STRING(strspn, p, TEXT);
    STRING(strpbrk, p, "z");
    STRING(strxfrm, p, TEXT, plenty);
    STRING(strftime, p, plenty, TEXT, &(struct tm){0});
    VALUE(" -123", strtol, p, NULL, 10);
    VALUE("123", strtod, p, NULL);
    WIDE(wcslen, p);
    WIDE(wcscpy, p, WIDE_TEXT);
    WIDE(wcsncpy, p, L"", WIDE_COUNT);
    WIDE(wcscmp, WIDE_TEXT, p);
    WIDE(mbstowcs, p, "three", plenty);
}
// NOLINTEND(clang-analyzer-security.insecureAPI.strcpy)

static int print_list(char *to, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(to, plenty, format, arguments);
    va_end(arguments);
    return length;
}

static void formats(FILE *output)
{
    STRING(sprintf, p, "%s", TEXT);
    STRING(snprintf, p, plenty, "%12d", 1);
    FORTIFIED(TEXT, sprintf, p, 1, unknown, "%s", TEXT);
    FORTIFIED(TEXT, snprintf, p, plenty, 1, unknown, "%s", TEXT);
    GIVEN("vsnprintf", TEXT, SIZE, print_list(p, "%s", TEXT));
    STRING(sprintf, spare, "%d %f %Lf %*d%% %s", 1, 2.0, 3.0L, 4, 5, (char *)p);
    STRING(sprintf, spare, "%3$.*1$s %2$f", (int)SIZE, 1.0, (char *)p);
    STRING(fprintf, output, p, 0);
    WIDE(sprintf, spare, "%ls", (wchar_t *)p);
    ZEROS(sizeof(short), sprintf, spare, "%hn", (short *)p);
    WIDE(swprintf, p, plenty, L"%s", "three");
    WIDE(swprintf, wide_spare, plenty, L"%ls", (wchar_t *)p);
}

static FILE *holding_text(void)
{
    static char text[] = TEXT;
    return fmemopen(text, SIZE - 1, "r");
}

static void make_calls(void)
{
    FILE *zero = fopen("/dev/zero", "r");
    FILE *output = fopen("/dev/null", "w");
    bytes();
    strings();
    formats(output);
    STRING(fread, p, 1, SIZE, zero);
    STRING(fread_unlocked, p, SIZE, 1, zero);
    FORTIFIED(TEXT, fread, p, unknown, 1, SIZE, zero);
    STRING(fwrite, p, 1, SIZE, output);
    STRING(fputs, p, output);
    STRING(fgets, p, (int)plenty, holding_text());
    STRING(fgets_unlocked, p, (int)plenty, holding_text());
    FORTIFIED(TEXT, fgets, p, SIZE - missing, (int)plenty, holding_text());
    ZEROS(200, setvbuf, fopen("/dev/null", "w"), p, _IOFBF, 200);
}
