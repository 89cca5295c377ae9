/* Each scenario leaves the address of a freed block in one kind of place. */
#include "support/scenario.h"

#include <deque>
#include <list>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

struct Page {
    long number;
    int lines, columns;
};

struct Bookmark {
    double position;
    Page *page;
};

struct Reader {
    virtual void wake() = 0;
    virtual ~Reader() = default;
};

// NOLINTBEGIN(misc-non-private-member-variables-in-classes): the reports name them
struct Student : Reader {
    long wakings = 0;
    Page *homework = nullptr;
    // NOLINTEND(misc-non-private-member-variables-in-classes)
    void wake() override
    {
        wakings++;
    }
};

struct Errand {
    Errand *next;
    void *subject;
};

struct Link {
    Link *next;
};

struct Loan {
    long days[3];
    Link link;
    Page *borrowed;
};

struct Library {
    std::vector<Bookmark> bookmarks;
    std::map<std::string, Reader *> readers;
    std::unordered_map<int, Page *> by_number;
    std::list<Bookmark> history;
    std::deque<Page *> waiting;
    std::unique_ptr<Bookmark> favourite;
    std::shared_ptr<Reader> visitor;
    Page *shelves[2][3];
    Link loans;
};

Library library;
Page *open_page;
Errand *errands;
thread_local Page *own_page;

static NOINLINE int count_columns(const Page *sheet)
{
    return *(const volatile int *)&sheet->columns;
}

static NOINLINE Page *freed_page()
{
    Page *page = new Page{};
    Page *volatile kept = page;
    delete page;
    return kept; // NOLINT(clang-analyzer-cplusplus.NewDelete)
}

SCENARIO(global)
{
    Page *copy = open_page = freed_page();
    CHECK(copy);
    read_byte((char *)&open_page->columns);
}

SCENARIO(element)
{
    library.bookmarks = {{0, new Page{}}, {0, new Page{}}, {0, freed_page()}};
    for (const Bookmark &each : library.bookmarks)
        count_columns(each.page);
}

SCENARIO(spare_capacity)
{
    open_page = freed_page();
    library.bookmarks = {{0, nullptr}, {0, open_page}};
    library.bookmarks.pop_back();
    count_columns(open_page);
}

SCENARIO(containers)
{
    library.by_number[7] = library.shelves[1][2] = own_page = freed_page();
    library.history.push_back({0, nullptr});
    library.history.push_back({0, own_page});
    library.waiting.push_back(own_page);
    library.favourite = std::make_unique<Bookmark>(Bookmark{0, own_page});
    count_columns(own_page);
}

SCENARIO(derived)
{
    auto student = std::make_unique<Student>();
    library.readers["first"] = student.get();
    student.reset();
    for (auto &entry : library.readers)
        entry.second->wake();
}

SCENARIO(behind_a_base)
{
    auto student = std::make_shared<Student>();
    student->homework = open_page = freed_page();
    library.readers["first"] = new Student(*student);
    count_columns(open_page);
}

SCENARIO(chain)
{
    errands = new Errand{new Errand{nullptr, freed_page()}, nullptr};
    count_columns((Page *)errands->next->subject);
}

static NOINLINE Link *new_loan()
{
    auto *loan = new Loan{{}, {}, open_page};
    return &loan->link;
}

SCENARIO(intrusive)
{
    open_page = freed_page();
    library.loans.next = new_loan();
    count_columns(open_page);
}

SCENARIO(view)
{
    auto *text = new std::string(100, 'x');
    std::string_view title = *text;
    auto first = [title] { return read_byte(title.data()); };
    delete text;
    first();
}

SCENARIO(freed_twice)
{
    open_page = freed_page();
    delete open_page;
}

SCENARIO(overflow)
{
    open_page = new Page{};
    write_byte((char *)(open_page + 1));
}

static void *hold_page(void *barrier)
{
    Page *volatile held = open_page;
    for (int i = 0; i < 2; i++)
        pthread_barrier_wait((pthread_barrier_t *)barrier);
    return held;
}

SCENARIO(other_thread)
{
    pthread_barrier_t barrier;
    pthread_barrier_init(&barrier, nullptr, 2);
    open_page = freed_page();
    start_thread(hold_page, &barrier);
    pthread_barrier_wait(&barrier);
    count_columns(open_page);
}

SCENARIO(latent)
{
    library.bookmarks.assign(5, {0, freed_page()});
    open_page = freed_page();
    new Bookmark{0, open_page};
}

SCENARIO(tidy)
{
    library.bookmarks.assign(5, {0, freed_page()});
    library.bookmarks.clear();
    library.readers["a name too long for the string itself"] = nullptr;
    library.readers.clear();
}

static NOINLINE void lose_blocks()
{
    new Page{};
    Bookmark *volatile bookmark = nullptr;
    bookmark = (Bookmark *)malloc(sizeof *bookmark);
    bookmark = nullptr;
}

SCENARIO(leaks)
{
    lose_blocks();
}

SCENARIO(crowd)
{
    for (int i = 0; i < 1000000; i++)
        errands = new Errand{errands, i ? nullptr : (open_page = freed_page())};
    count_columns(open_page);
}
