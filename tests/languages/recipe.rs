//! Puts the manual's GlobalAlloc through each of its branches. Prints whether malloc is Quarry's.
mod quarry;

use std::alloc::{alloc, alloc_zeroed, dealloc, realloc, Layout};
use std::{slice, thread};

#[global_allocator]
static ALLOCATOR: quarry::Quarry = quarry::Quarry;

extern "C" {
    fn malloc(size: usize) -> *mut u8;
    fn quarry_owns(address: *const u8) -> bool;
}

unsafe fn check(block: *mut u8, alignment: usize, size: usize, byte: u8) {
    assert!(quarry_owns(block) && block as usize % alignment == 0);
    assert!(slice::from_raw_parts(block, size).iter().all(|b| *b == byte));
}

unsafe fn reuse_and_resize(alignment: usize) {
    let mut layout = Layout::from_size_align(100, alignment).unwrap();
    let dirty = alloc(layout);
    dirty.write_bytes(7, 100);
    check(dirty, alignment, 100, 7);
    dealloc(dirty, layout);

    let mut block = alloc_zeroed(layout);
    check(block, alignment, 100, 0);
    block.write_bytes(9, 100);
    for size in [300, 70_000, 3 << 20, 100] {
        block = realloc(block, layout, size);
        layout = Layout::from_size_align(size, alignment).unwrap();
        check(block, alignment, 100, 9);
    }
    assert!(realloc(block, layout, 1 << 60).is_null());
    check(block, alignment, 100, 9);
    dealloc(block, layout);
}

fn main() {
    for shift in 0..=16 {
        unsafe { reuse_and_resize(1 << shift) };
    }
    let from_a_thread = thread::spawn(|| "x".repeat(1000)).join().unwrap();
    assert!(unsafe { quarry_owns(from_a_thread.as_ptr()) });
    assert!(Vec::<u8>::new().try_reserve(1 << 60).is_err());
    println!("{}", unsafe { quarry_owns(malloc(1)) });
}
