#include "intercept/calls/buffers.h"

#include "base/sys.h"
#include "elf/lookup.h"
#include "heap/heap.h"
#include "intercept/calls/parameters.h"
#include "pages/region.h"
#include "pages/revoke.h"
#include "stack/readable.h"

#include <linux/limits.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#define LONGEST_ARGUMENT (128 * KIB)

/* No empty buffer is ever reported. */
#define SIZE_NOT_YET_KNOWN 0

DECLARE_GLIBC(strnlen);

static struct call_facts names_of(const struct checked_call *call, uword buffer,
                                  char storage[static PARAMETER_CAPACITY])
{
    return call->arguments
               ? parameters_name(call->name, call->system_call, call->arguments, buffer, storage)
               : (struct call_facts){0};
}

static NOINLINE void report(struct checked_call *call, uword buffer, size_t size,
                            enum access access)
{
    char parameter[PARAMETER_CAPACITY];
    if (call->has_reported)
        return;
    struct error error = {
        .access = access, .use.call = call->name, .facts = names_of(call, buffer, parameter)};
    call->has_reported = size == SIZE_NOT_YET_KNOWN
                             ? misuse_check_use_as(&error, buffer, &CALLER_FRAME())
                             : misuse_check_range_as(&error, buffer, size, &CALLER_FRAME());
}

static NOINLINE void report_unset(struct checked_call *call, uword buffer, struct error *error)
{
    char parameter[PARAMETER_CAPACITY];
    struct call_facts names = names_of(call, buffer, parameter);
    error->facts.system_call = names.system_call;
    error->facts.parameter = names.parameter;
    error->access = ACCESS_READ;
    error->use = event_at(&CALLER_FRAME(), call->name);
    call->has_reported = true;
    error_raise(error);
}

static NOINLINE void check_text_is_set(struct checked_call *call, struct range text,
                                       bool is_unended)
{
    struct error error = {0};
    if (!call->has_reported && unset_find_in_text(text, is_unended, &error))
        report_unset(call, text.start, &error);
}

void buffer_check(struct checked_call *call, uword buffer, size_t size, enum access access)
{
    if (UNLIKELY(size > heap_room(buffer))) {
        report(call, buffer, size, access);
    } else if (heap_is_shared_at(buffer) && revoke_back_end() == REVOKE_UFFD) {
        /* Swap may have been turned on since we last looked, and only a fault in user mode brings
         * back a page that the kernel has unmapped. */
        for (uword at = buffer; at - buffer < size; at = align_up(at + 1, page_size()))
            (void)*(const volatile char *)at;
    }
}

static bool page_is_readable(uintptr_t address)
{
    uintptr_t page = align_down(address, page_size());
    size_t room = heap_room(address);
    if (room == ROOM_UNKNOWN)
        return range_contains(readable_stack((uintptr_t)&page), address) || sys_readable(address);
    /* The program may have protected a page that one block has to itself. */
    size_t from_page = room + (address - page);
    return from_page < page_size() || heap_room(page) != from_page || sys_readable(address);
}

bool buffer_can_read(struct checked_call *call, uword buffer, size_t size, enum access access)
{
    if (size > heap_room(buffer)) {
        report(call, buffer, size, access);
        return false;
    }
    for (uintptr_t at = buffer; at - buffer < size; at = align_up(at + 1, page_size()))
        if (!at || !page_is_readable(at))
            return false;
    return true;
}

static NOINLINE void check_data_is_set(struct checked_call *call, uword buffer, size_t size)
{
    struct error error = {0};
    if (fill_is_checked() && buffer_can_read(call, buffer, size, ACCESS_READ) &&
        unset_find_in_data((struct range){buffer, buffer + size}, &error))
        report_unset(call, buffer, &error);
}

void buffer_check_sent(struct checked_call *call, uword buffer, size_t size)
{
    buffer_check(call, buffer, size, ACCESS_READ);
    if (UNLIKELY(settings()->unset == UNSET_STRICT) && !call->has_reported && !call->is_over)
        check_data_is_set(call, buffer, size);
}

void buffer_check_string(struct checked_call *call, uword string, size_t limit)
{
    size_t room = heap_room(string);
    if (room == ROOM_UNKNOWN)
        return;
    uintptr_t end = string + min_size(room, limit);
    struct range text = {string, string};
    while (text.end < end) {
        size_t piece = min_size(end, align_up(text.end + 1, page_size())) - text.end;
        if (!page_is_readable(text.end))
            return;
        size_t length = GLIBC(strnlen)((const char *)text.end, piece);
        text.end += length;
        if (length < piece)
            break;
    }
    bool is_unended = text.end == end && room < limit;
    if (UNLIKELY(is_unended || !unset_is_ruled_out(text)))
        check_text_is_set(call, text, is_unended);
    if (is_unended)
        report(call, string, room + 1, ACCESS_READ);
}

static void check_strings(struct checked_call *call, uword strings)
{
    for (uword at = strings;; at += sizeof(uword)) {
        bool enters_page = at == strings || (at + sizeof(uword) - 1) % page_size() < sizeof(uword);
        if ((enters_page || heap_room(at) < sizeof(uword)) &&
            !buffer_can_read(call, at, sizeof(uword), ACCESS_READ))
            return;
        if (!*(const uword *)at)
            return;
        buffer_check_string(call, *(const uword *)at, LONGEST_ARGUMENT);
    }
}

void buffer_check_program(struct checked_call *call, struct program program)
{
    call->program = program;
    buffer_check_string(call, program.path, PATH_MAX);
    check_strings(call, program.words);
    check_strings(call, program.environment ? *program.environment : (uword)environ);
}

bool buffer_awaits_result(struct checked_call *call, uword buffer, size_t size)
{
    size_t room = heap_room(buffer);
    if (LIKELY(size <= room) || call->has_reported)
        return false;
    if (call->has_faulted)
        report(call, buffer, size, ACCESS_WRITE);
    else if (room == 0 && !call->is_over)
        report(call, buffer, SIZE_NOT_YET_KNOWN, ACCESS_WRITE);
    call->wants_result = true;
    return call->is_over && !call->has_reported;
}

static bool has_more(int fd, long position)
{
    struct stat status = {0};
    if (SYS(fstat, fd, &status) != 0)
        return false;
    if (S_ISREG(status.st_mode))
        return (position < 0 ? SYS(lseek, fd, 0, SEEK_CUR) : position) < status.st_size;
    int waiting = S_ISCHR(status.st_mode);
    SYS(ioctl, fd, FIONREAD, &waiting);
    return waiting > 0;
}

static size_t bytes_returned(const struct checked_call *call)
{
    return (long)call->result > 0 ? call->result : 0;
}

/* So many bytes have arrived for this buffer and any after it. */
static void check_arrival(struct checked_call *call, uword buffer, size_t size, size_t arrived,
                          int fd, long position)
{
    if (!buffer_awaits_result(call, buffer, size) || arrived == 0)
        return;
    size_t count = min_size(arrived, size);
    /* At a fence the kernel stops, and returns a short count. */
    bool was_stopped =
        fd >= 0 && count == heap_room(buffer) && !sys_readable(buffer + count) &&
        has_more(fd, position < 0 ? position : position + (long)bytes_returned(call));
    buffer_check(call, buffer, was_stopped ? size : count, ACCESS_WRITE);
}

void buffer_check_filled(struct checked_call *call, uword buffer, size_t size, int fd,
                         long position)
{
    check_arrival(call, buffer, size, bytes_returned(call), fd, position);
}

void buffer_check_items(struct checked_call *call, uword buffer, size_t count, size_t item_size)
{
    size_t arrived = (int)call->result > 0 ? (unsigned)call->result * item_size : 0;
    check_arrival(call, buffer, count * item_size, arrived, -1, -1);
}

static void check_arrivals(struct checked_call *call, uword vector, size_t count, size_t arrived,
                           int fd, long position)
{
    const struct iovec *pieces = (const struct iovec *)vector;
    if (count > UIO_MAXIOV || !buffer_can_read(call, vector, count * sizeof *pieces, ACCESS_READ))
        return;
    for (size_t i = 0; i < count; i++) {
        check_arrival(call, (uword)pieces[i].iov_base, pieces[i].iov_len, arrived, fd, position);
        arrived -= min_size(arrived, pieces[i].iov_len);
    }
}

void buffer_check_filled_vector(struct checked_call *call, uword vector, size_t count, int fd,
                                long position)
{
    check_arrivals(call, vector, count, bytes_returned(call), fd, position);
}

void buffer_check_resized(struct checked_call *call, uword buffer, uword length)
{
    if (!buffer)
        return;
    if (heap_room(buffer) == ROOM_UNKNOWN) {
        buffer_check(call, length, sizeof(socklen_t), ACCESS_WRITE);
        return;
    }
    if (!buffer_can_read(call, length, sizeof(socklen_t), ACCESS_WRITE))
        return;
    size_t size = *(const socklen_t *)length;
    if (!call->is_over)
        call->stated_length = size;
    if (buffer_awaits_result(call, buffer, call->stated_length) && (int)call->result != -1)
        buffer_check(call, buffer, min_size(size, call->stated_length), ACCESS_WRITE);
}

void buffer_check_vector(struct checked_call *call, uword vector, size_t count, enum access access)
{
    const struct iovec *pieces = (const struct iovec *)vector;
    if (count > UIO_MAXIOV || !buffer_can_read(call, vector, count * sizeof *pieces, ACCESS_READ))
        return;
    for (size_t i = 0; i < count; i++) {
        if (access == ACCESS_READ)
            buffer_check_sent(call, (uword)pieces[i].iov_base, pieces[i].iov_len);
        else
            buffer_check(call, (uword)pieces[i].iov_base, pieces[i].iov_len, access);
    }
}

/* The kernel takes no more of an address than any can have. */
static const struct msghdr *check_header(struct checked_call *call, uword message,
                                         enum access access)
{
    const struct msghdr *header = (const struct msghdr *)message;
    if (!buffer_can_read(call, message, sizeof *header, ACCESS_READ))
        return NULL;
    if (!call->is_over || call->has_faulted)
        buffer_check(call, (uword)header->msg_name,
                     min_size(header->msg_namelen, sizeof(struct sockaddr_storage)), access);
    return header;
}

void buffer_check_sent_message(struct checked_call *call, uword message)
{
    const struct msghdr *header = check_header(call, message, ACCESS_READ);
    if (!header)
        return;
    buffer_check(call, (uword)header->msg_control, header->msg_controllen, ACCESS_READ);
    buffer_check_vector(call, (uword)header->msg_iov, header->msg_iovlen, ACCESS_READ);
}

static void check_received(struct checked_call *call, int fd, uword message, bool has_arrived,
                           size_t length)
{
    const struct msghdr *header = check_header(call, message, ACCESS_WRITE);
    if (!header)
        return;
    /* Afterwards this length is what the kernel wrote. */
    check_arrival(call, (uword)header->msg_control, header->msg_controllen,
                  has_arrived ? header->msg_controllen : 0, -1, -1);
    check_arrivals(call, (uword)header->msg_iov, header->msg_iovlen, length, fd, -1);
}

void buffer_check_received_message(struct checked_call *call, int fd, uword message, int flags)
{
    /* With MSG_TRUNC a stream throws away what it receives. */
    check_received(call, fd, message, call->is_over && (long)call->result >= 0,
                   flags & MSG_TRUNC ? 0 : bytes_returned(call));
}

void buffer_check_messages(struct checked_call *call, uword messages, size_t count,
                           enum access access)
{
    count = min_size(count, UIO_MAXIOV);
    buffer_check(call, messages, count * sizeof(struct mmsghdr), ACCESS_WRITE);
    const struct mmsghdr *each = (const struct mmsghdr *)messages;
    for (int i = 0; each && (size_t)i < count && !call->has_reported; i++, each++) {
        bool has_arrived = call->is_over && i < (int)call->result;
        if (access == ACCESS_READ)
            buffer_check_sent_message(call, (uword)each);
        else
            check_received(call, -1, (uword)each, has_arrived, has_arrived ? each->msg_len : 0);
    }
}
