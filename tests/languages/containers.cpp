/* <quarry/cxx.hpp>, with whichever C++ library and whichever of Quarry's it is built for. */
#include <quarry/cxx.hpp>

#include "support/require.h"

#include <cstring>
#include <deque>
#include <list>
#include <map>
#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

namespace {

constexpr std::size_t limit = 1 << 20;

template <class T> using vector = std::vector<T, quarry::allocator<T>>;
using string = std::basic_string<char, std::char_traits<char>, quarry::allocator<char>>;
using pair_allocator = quarry::allocator<std::pair<const int, int>>;

struct alignas(4096) page {
    char bytes[4096];
};

struct tree {
    vector<tree> children; /* of a type that is not yet complete */
};

static_assert(!std::is_copy_constructible_v<quarry::heap_resource>);
static_assert(!std::is_move_constructible_v<quarry::heap_resource>);
static_assert(std::is_nothrow_move_constructible_v<tree>);

quarry_heap_config capped() {
    quarry_heap_config config{};
    config.limit = limit;
    return config;
}

std::size_t blocks_in(quarry_heap *heap) {
    quarry_heap_stats stats;
    quarry_heap_get_stats(heap, &stats, sizeof stats);
    return stats.blocks;
}

bool holds(const quarry::heap_resource &resource, const void *address) {
    return quarry_heap_find(resource.heap(), address, nullptr);
}

bool is_aligned(const void *address, std::size_t alignment) {
    return reinterpret_cast<std::uintptr_t>(address) % alignment == 0;
}

template <class Error, class Action> bool throws(Action action) {
    try {
        action();
    } catch (const Error &) {
        return true;
    }
    return false;
}

/* ---- heap_resource ---- */

void a_resource_serves_nested_containers() {
    quarry::heap_resource resource;
    {
        std::pmr::vector<std::pmr::string> words(&resource);
        words.emplace_back(100, 'x');
        REQUIRE(holds(resource, words.data()) && holds(resource, words[0].data()));
    }
    REQUIRE_EQUAL(blocks_in(resource.heap()), 0);
}

void a_resource_honours_every_alignment() {
    quarry::heap_resource resource;
    for (std::size_t alignment = 1; alignment <= limit; alignment *= 2)
        for (std::size_t size : {0, 1, 5000}) {
            void *block = resource.allocate(size, alignment);
            REQUIRE(holds(resource, block) && is_aligned(block, alignment));
        }
}

void an_owner_destroys_its_heap_and_a_borrower_does_not() {
    quarry_stats before, after;
    quarry_get_stats(&before, sizeof before);
    for (int i = 0; i < 100; i++) {
        quarry::heap_resource owner;
        void *block = quarry::heap_resource(owner.heap()).allocate(100);
        REQUIRE(holds(owner, block));
    }
    quarry_get_stats(&after, sizeof after);
    REQUIRE_AT_MOST(after.live, before.live + 4096); /* less than one heap's record */
}

void resources_on_one_heap_are_equal() {
    quarry::heap_resource owner, borrower(owner.heap()), other;
    REQUIRE(owner == borrower && borrower == owner);
    REQUIRE(owner != other && owner != *std::pmr::new_delete_resource());
}

void a_resource_that_cannot_be_made_says_why() {
    quarry_heap_config config{};
    config.alignment = 48;
    try {
        quarry::heap_resource resource(config);
        FAIL("an alignment of 48 was accepted");
    } catch (const std::invalid_argument &error) {
        REQUIRE(std::strstr(error.what(), "alignment") == error.what());
    }
    REQUIRE(throws<std::invalid_argument>([] { quarry::heap_resource resource(nullptr); }));
}

/* ---- allocator ---- */

template <class Container> void fill_to_the_limit(Container numbers, quarry_heap *heap) {
    REQUIRE(throws<std::bad_alloc>([&] {
        for (std::size_t i = 0; i < limit; i++) numbers.push_back(i);
    }));
    REQUIRE_AT_LEAST(numbers.size(), limit / 64);
    REQUIRE_EQUAL(numbers.back(), numbers.size() - 1);
    REQUIRE(!quarry_heap_verify(heap));
}

void both_throw_at_a_heaps_limit() {
    quarry::heap_resource resource(capped());
    fill_to_the_limit(std::pmr::vector<std::size_t>(&resource), resource.heap());
    fill_to_the_limit(vector<std::size_t>(resource.heap()), resource.heap());
    REQUIRE_EQUAL(blocks_in(resource.heap()), 0);
}

void the_default_is_quarry_malloc() {
    tree root;
    root.children.resize(3);
    REQUIRE(quarry_owns(root.children.data()));
    REQUIRE_EQUAL(quarry_set_option("limit", "64M"), 0);
    REQUIRE(throws<std::bad_alloc>([] { vector<char> bytes(128 << 20); }));
    REQUIRE_EQUAL(quarry_set_option("limit", "0"), 0);
}

void an_allocator_honours_alignment_and_refuses_overflow() {
    quarry::heap_resource resource;
    for (quarry::allocator<page> source : {quarry::allocator<page>(), {resource.heap()}}) {
        std::list<page, quarry::allocator<page>> pages(5, page{}, source);
        for (const page &p : pages) REQUIRE(is_aligned(&p, alignof(page)));
        REQUIRE(is_aligned(std::allocate_shared<page>(source).get(), alignof(page)));
        REQUIRE(throws<std::bad_array_new_length>(
            [&] { (void)source.allocate(SIZE_MAX / sizeof(page) + 2); }));
    }
}

void allocators_on_one_heap_are_equal() {
    quarry::heap_resource first, second;
    quarry::allocator<int> a(first.heap());
    REQUIRE(a == quarry::allocator<page>(a) && quarry::allocator<int>() == pair_allocator());
    REQUIRE(a != quarry::allocator<int>(second.heap()) && a != quarry::allocator<int>());
}

template <class Container> bool lives_in(const quarry::heap_resource &r, const Container &c) {
    return c.get_allocator().heap() == r.heap() && holds(r, &*c.begin());
}

/* A block that went back to the wrong heap would stop the program. */
template <class Container> void copy_move_and_swap(const Container &model) {
    quarry::heap_resource first, second;
    {
        Container a(model, first.heap()), b(second.heap());
        Container copy(a), moved(std::move(copy));
        REQUIRE(lives_in(first, moved));
        b = a;
        REQUIRE(lives_in(second, b));
        b = std::move(moved);
        REQUIRE(lives_in(second, b));
        swap(a, b);
        REQUIRE(lives_in(second, a) && lives_in(first, b) && a == model && b == model);
    }
    REQUIRE_EQUAL(blocks_in(first.heap()) + blocks_in(second.heap()), 0);
}

void assignment_keeps_the_heap_and_a_swap_exchanges_it() {
    copy_move_and_swap(vector<int>{1, 2, 3});
    copy_move_and_swap(string(100, 'x'));
    copy_move_and_swap(std::deque<int, quarry::allocator<int>>{1, 2, 3});
    copy_move_and_swap(std::list<int, quarry::allocator<int>>{1, 2, 3});
    copy_move_and_swap(std::map<int, int, std::less<>, pair_allocator>{{1, 2}, {3, 4}});
    copy_move_and_swap(
        std::unordered_map<int, int, std::hash<int>, std::equal_to<>, pair_allocator>{{1, 2}});
}

/* ---- scoped_label ---- */

void scopes_restore_the_outer_label() {
    REQUIRE_EQUAL(quarry_set_option("sample_interval", "1"), 0);
    quarry_set_label("set from C");
    REQUIRE(throws<std::bad_alloc>([] {
        const quarry::scoped_label tenant(std::string("tenant"));
        {
            const quarry::scoped_label query(std::string_view("query and more").substr(0, 5));
            const quarry::scoped_label none(nullptr);
            REQUIRE(!quarry_set_label("left set"));
        }
        const vector<char> bytes(1000);
        REQUIRE_EQUAL(quarry_label_bytes("tenant"), bytes.size());
        throw std::bad_alloc();
    }));
    REQUIRE(std::strcmp(quarry_set_label(nullptr), "set from C") == 0);
}

void a_scope_cuts_a_name_as_the_function_does() {
    const std::string name = std::string(QUARRY_LABEL_MAX - 1, 'x') + "\xC3\xA9 and more";
    {
        const quarry::scoped_label scope(name);
        const vector<char> bytes(1000);
        REQUIRE_EQUAL(quarry_label_bytes(name.c_str()), bytes.size());
    }
    REQUIRE(!quarry_set_label(nullptr));
}

} // namespace

int main() { // NOLINT(bugprone-exception-escape): that fails the test
    a_resource_serves_nested_containers();
    a_resource_honours_every_alignment();
    an_owner_destroys_its_heap_and_a_borrower_does_not();
    resources_on_one_heap_are_equal();
    a_resource_that_cannot_be_made_says_why();
    both_throw_at_a_heaps_limit();
    the_default_is_quarry_malloc();
    an_allocator_honours_alignment_and_refuses_overflow();
    allocators_on_one_heap_are_equal();
    assignment_keeps_the_heap_and_a_swap_exchanges_it();
    scopes_restore_the_outer_label();
    a_scope_cuts_a_name_as_the_function_does();
}
