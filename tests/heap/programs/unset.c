/* Heap memory that is used before it is set. Those named sound_ make no such use. */
#include "support/scenario.h"

#include <fcntl.h>
#include <malloc.h>
#include <sys/uio.h>
#include <wchar.h>

struct link {
    long number;
    struct link *next;
    char *name;
    void (*visit)(void);
};

static NOINLINE void *new_bytes(size_t size)
{
    void *block = malloc(size);
    /* Hides the bugs from compilers and analysers. */
    __asm__("" : "+r"(block));
    CHECK(block);
    return block;
}

static struct link *new_link(void)
{
    struct link *link = new_bytes(sizeof *link);
    link->number = 1;
    return link;
}

static char *begun_text(size_t size, const char *start)
{
    char *text = new_bytes(size);
    for (size_t i = 0; start[i]; i++)
        text[i] = start[i];
    return text;
}

static int sink(void)
{
    return open("/dev/null", O_WRONLY);
}

SCENARIO(followed)
{
    read_byte((char *)&new_link()->next->name);
}

SCENARIO(followed_after_many_blocks)
{
    for (unsigned i = 0; i <= 20000; i++) {
        struct link *link = new_link();
        if (i == 20000)
            read_byte((char *)link->next);
        free(link);
    }
}

SCENARIO(followed_from_a_copy)
{
    struct link *link = new_link();
    struct link copy = *link;
    free(link);
    read_byte((char *)copy.next);
}

SCENARIO(grown)
{
    struct link *link = realloc(calloc(1, sizeof(long)), sizeof *link);
    read_byte((char *)link->next);
}

SCENARIO(aligned)
{
    struct link *link = memalign(256, sizeof *link);
    read_byte((char *)link->next);
}

SCENARIO(called)
{
    new_link()->visit();
}

SCENARIO(freed)
{
    free(new_link()->name);
}

SCENARIO(reallocated)
{
    CHECK(realloc(new_link()->name, 8));
}

SCENARIO(passed_to_libc)
{
    printf("<%s>\n", new_link()->name);
}

SCENARIO(passed_to_the_kernel)
{
    CHECK(access(new_link()->name, F_OK) != 0);
}

SCENARIO(unended)
{
    CHECK(strlen(begun_text(32, "abc")) == 3);
}

SCENARIO(one_byte_unended)
{
    printf("<%s>\n", begun_text(4, "abc"));
}

SCENARIO(ended_too_late)
{
    char *text = begun_text(16, "abcdef");
    text[15] = '\0';
    puts(text);
}

SCENARIO(appended_to)
{
    char *text = strncat(new_bytes(32), begun_text(4, "abcd"), 4);
    CHECK(strcmp(text, "abcd") == 0);
    free(text);
}

SCENARIO(compared)
{
    CHECK(strcmp(begun_text(32, "ab"), "abc") != 0);
}

SCENARIO(searched)
{
    CHECK(!strchr(begun_text(32, "abc"), '/'));
}

SCENARIO(spanned)
{
    CHECK(strcspn(begun_text(32, "abc"), "\r\n") == 3);
}

SCENARIO(unended_path)
{
    CHECK(access(begun_text(32, "/no"), F_OK) != 0);
}

SCENARIO(wide)
{
    wchar_t *text = new_bytes(64);
    text[0] = L'a';
    CHECK(wcslen(text) == 1);
}

SCENARIO(sent)
{
    CHECK(write(sink(), begun_text(64, "hello"), 64) == 64);
}

SCENARIO(sent_from_a_copy)
{
    struct link copy = *new_link();
    CHECK(writev(sink(), &(struct iovec){&copy.name, sizeof copy.name}, 1) > 0);
}

SCENARIO(sent_through_a_stream)
{
    CHECK(fwrite(begun_text(64, "hello"), 1, 64, fdopen(sink(), "w")) == 64);
}

SCENARIO(used_as_an_index)
{
    static char table[8];
    const int *index = new_bytes(sizeof *index);
    read_byte((char *)((uintptr_t)table % 8) + *index);
}

/* Every length and last character, since one of them is what the fill had there. */
SCENARIO(sound_strings)
{
    char wanted[24];
    for (size_t length = 1; length < sizeof wanted; length++) {
        for (unsigned last = 1; last <= UINT8_MAX; last++) {
            memset(wanted, 'a', length);
            wanted[length - 1] = (char)last;
            char *text = memcpy(new_bytes(40), wanted, length);
            CHECK(strnlen(text, length) == length && strncmp(text, wanted, length) == 0);
            text[length] = wanted[length] = '\0';
            CHECK(strlen(text) == length && strcmp(text, wanted) == 0);
            text = realloc(text, 100);
            CHECK(snprintf(NULL, 0, "%s", text) == (int)length);
            free(text);
        }
    }
    CHECK(strcmp(begun_text(32, "ab"), "b") < 0);
}

SCENARIO(sound_padding_and_copies)
{
    struct padded {
        char small;
        long large;
        int last;
    } *padded = new_bytes(sizeof *padded);
    padded->small = 1;
    padded->large = padded->last = 2;
    CHECK(write(sink(), padded, sizeof *padded) > 0);
    struct link *copy = memcpy(new_link(), new_link(), sizeof *copy);
    CHECK(malloc_usable_size(copy) == sizeof *copy);
    char *kept = NULL;
    size_t size = 0;
    CHECK(fwrite(copy, sizeof *copy, 1, open_memstream(&kept, &size)) == 1);
}

SCENARIO(sound_sparse_blocks)
{
    size_t before = footprint();
    for (unsigned i = 0; i < 16; i++)
        write_byte(realloc(new_bytes(32 * MIB), 64 * MIB));
    CHECK(footprint() < before + 8 * MIB);
}

SCENARIO(sound_fill_has_no_zero)
{
    for (size_t size = 1; size < 9000; size += 1 + size / 16) {
        char *block = realloc(new_bytes(size), 2 * size);
        CHECK(!memchr(block, 0, 2 * size));
        free(block);
    }
}

SCENARIO(shows_its_bytes)
{
    char *block = realloc(new_bytes(8), 200);
    printf("%d %d ", read_byte(block), read_byte(block + 199));
    free(block);
    printf("%d\n", read_byte(block + 100));
}

SCENARIO(overlapping_memcpy)
{
    char *block = make_block(32);
    memcpy(block + 4, block, read_byte(block) / 10);
}

SCENARIO(overlapping_strcpy)
{
    char text[] = "abcdefgh";
    char *volatile rest = text + 2;
    puts(stpcpy(text, rest));
}

SCENARIO(negative_size)
{
    volatile size_t size = (size_t)-2;
    CHECK(!malloc(size));
}

SCENARIO(realloc_to_zero)
{
    CHECK(!realloc(make_block(8), 0));
}

SCENARIO(sound_calls)
{
    char *block = make_block(32);
    char *volatile same = block;
    volatile size_t half = 16;
    memcpy(block + half, block, half);
    memcpy(block, same, half);
    memmove(block + 1, block, half);
    volatile size_t huge = (size_t)1 << 40;
    CHECK(!calloc(huge, huge));
}
