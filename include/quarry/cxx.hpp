/* Quarry for C++17: a memory resource, an allocator, and a scope guard for labels. Link libquarry
 * or libquarry-core.
 *
 * In a program that is compiled without exceptions, whatever would throw calls abort instead. */
#ifndef QUARRY_CXX_HPP
#define QUARRY_CXX_HPP

#if __cplusplus < 201703L
#error "<quarry/cxx.hpp> needs C++17 or later"
#endif

#include <quarry.h>

#include <cerrno>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <new>
#include <stdexcept>
#include <string_view>
#include <type_traits>
#if __has_include(<memory_resource>)
#include <memory_resource>
#endif

namespace quarry {

/* Not part of the interface. */
namespace detail {

template <class Error, class... Arguments>
[[noreturn]] void fail([[maybe_unused]] Arguments... arguments) {
#ifdef __cpp_exceptions
    throw Error(arguments...);
#else
    std::abort();
#endif
}

inline void *or_bad_alloc(void *block) {
    if (!block) fail<std::bad_alloc>();
    return block;
}

} // namespace detail

#if __has_include(<memory_resource>) /* libc++ has it from release 16 */

/* A private heap as a memory resource. Containers keep its address, so it cannot be copied or
 * moved, and it must outlive them. It is as thread-safe as its heap. */
class heap_resource : public std::pmr::memory_resource {
  public:
    /* Owns a new heap, and in the end destroys it with any blocks that are left. Throws
     * std::bad_alloc, or std::invalid_argument with the message of quarry_heap_create. */
    heap_resource() : heap_resource(quarry_heap_config{}) {}
    explicit heap_resource(const quarry_heap_config &config)
        : heap_(create(config)), is_owner_(true) {}

    /* Borrows a heap, which must outlive it. Throws std::invalid_argument for a null pointer. */
    explicit heap_resource(quarry_heap *borrowed) : heap_(borrowed), is_owner_(false) {
        if (!borrowed) detail::fail<std::invalid_argument>("heap: must not be null");
    }

    heap_resource(const heap_resource &) = delete;
    heap_resource &operator=(const heap_resource &) = delete;

    ~heap_resource() override {
        if (is_owner_) quarry_heap_destroy(heap_);
    }

    /* For the functions of <quarry/heap.h>. */
    quarry_heap *heap() const noexcept {
        return heap_;
    }

  protected:
    void *do_allocate(std::size_t size, std::size_t alignment) override {
        return detail::or_bad_alloc(quarry_heap_aligned_alloc(heap_, alignment, size));
    }

    void do_deallocate(void *block, std::size_t, std::size_t) override {
        quarry_heap_free(heap_, block);
    }

    /* Resources on one heap are equal. Without RTTI, each is equal only to itself. */
    bool do_is_equal(const std::pmr::memory_resource &other) const noexcept override {
#ifdef __cpp_rtti
        const auto *sibling = dynamic_cast<const heap_resource *>(&other);
        return sibling && sibling->heap_ == heap_;
#else
        return &other == this;
#endif
    }

  private:
    static quarry_heap *create(const quarry_heap_config &config) {
        const char *error;
        quarry_heap *created = quarry_heap_create(&config, sizeof config, &error);
        if (created) return created;
        if (errno == EINVAL) detail::fail<std::invalid_argument>(error);
        detail::fail<std::bad_alloc>();
    }

    quarry_heap *heap_;
    bool is_owner_;
};

#endif

/* For the standard containers. It takes blocks from a private heap, which it does not own, or else
 * from quarry_malloc. Allocators are equal if they have the same heap.
 *
 * A container that is constructed from another shares its heap. One that is assigned to keeps its
 * own, so that it never comes to depend on a heap with a shorter life. A swap exchanges the heaps
 * with the contents: the standard leaves it undefined otherwise. */
template <class T> class allocator {
  public:
    using value_type = T;
    using propagate_on_container_copy_assignment = std::false_type;
    using propagate_on_container_move_assignment = std::false_type;
    using propagate_on_container_swap = std::true_type;
    using is_always_equal = std::false_type;

    constexpr allocator() noexcept = default;
    constexpr allocator(quarry_heap *borrowed) noexcept : heap_(borrowed) {}
    template <class U>
    constexpr allocator(const allocator<U> &other) noexcept : heap_(other.heap()) {}

    /* Throws std::bad_alloc, or its subclass std::bad_array_new_length if the size overflows. */
    [[nodiscard]] T *allocate(std::size_t count) {
        constexpr std::size_t each = sizeof(T); // NOLINT(bugprone-sizeof-expression): any T will do
        if (count > SIZE_MAX / each) detail::fail<std::bad_array_new_length>();
        return static_cast<T *>(detail::or_bad_alloc(take(count * each)));
    }

    void deallocate(T *block, std::size_t) noexcept {
        if (heap_)
            quarry_heap_free(heap_, block);
        else
            quarry_free(block);
    }

    /* Null if the blocks come from quarry_malloc. */
    constexpr quarry_heap *heap() const noexcept {
        return heap_;
    }

  private:
    void *take(std::size_t size) const noexcept {
        if (heap_) return quarry_heap_aligned_alloc(heap_, alignof(T), size);
        return alignof(T) <= alignof(std::max_align_t) ? quarry_malloc(size)
                                                       : quarry_aligned_alloc(alignof(T), size);
    }

    quarry_heap *heap_ = nullptr;
};

template <class T, class U>
constexpr bool operator==(const allocator<T> &a, const allocator<U> &b) noexcept {
    return a.heap() == b.heap();
}

template <class T, class U>
constexpr bool operator!=(const allocator<T> &a, const allocator<U> &b) noexcept {
    return !(a == b);
}

/* Sets the thread's label, as quarry_set_label does, and at the end of the scope restores the one
 * from before. It must end on the thread that it began on. */
class scoped_label {
  public:
    [[nodiscard]] explicit scoped_label(const char *name) noexcept {
        begin(name);
    }

    [[nodiscard]] explicit scoped_label(std::string_view name) noexcept {
        char copy[QUARRY_LABEL_MAX + 2]; /* a byte too many shows whether a character is cut */
        copy[name.copy(copy, sizeof copy - 1)] = '\0';
        begin(copy);
    }

    scoped_label(const scoped_label &) = delete;
    scoped_label &operator=(const scoped_label &) = delete;

    ~scoped_label() {
        quarry_set_label(outer_);
    }

  private:
    void begin(const char *name) noexcept {
        const char *outer = quarry_set_label(name);
        outer_[0] = '\0';
        if (outer) std::memcpy(outer_, outer, std::strlen(outer) + 1);
    }

    char outer_[QUARRY_LABEL_MAX + 1];
};

} // namespace quarry

#endif
