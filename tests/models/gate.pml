/* One bin of a cache on x86-64: its owner hits it without a lock, while another thread empties it.
 * No block may get two owners, and none may be lost. The inlines have the names of the functions
 * in src/os/gate.h and src/tcache that they stand for.
 *
 * The processor. Each thread's stores wait in a queue, and only its own loads see them there. No
 * instruction both loads and stores, except that which takes or releases the cache's lock.
 *
 * The kernel. While madvise drops the gate's page, the owner's accesses reach the old page or the
 * new one, which is zero. When madvise returns, none is buffered for the old page and none will
 * reach it. Nothing interrupts the owner or drains its queue. One thing more is assumed: a thread
 * that has reached the new page gets back to the old one only by moving to another core, and its
 * queue is empty then.
 *
 * Marks, budgets and ticks are left out, since they can only turn more hits down.
 *
 * Each of these switches must make spin find a block with two owners:
 *     COUNTER     the gate of release 1.1.0, a decq that an emulator splits in a load and a store
 *     NO_STORE    a pass only loads from the page
 *     ANY_ORDER   the last assumption is dropped
 * With COUNTER and INDIVISIBLE it must find none, which shows that the split is to blame. */

#ifndef BLOCKS
#define BLOCKS 2 /* or 3, which takes ten times as long */
#endif
#define NONE 0 /* blocks are numbered from 1 */
#define QUEUE 4

/* ---- Memory ---- */

#define TOP 0
#define END 1
#define ENTRY(i) (2 + (i)) /* entry 0 is the sentinel */
#define BASE 1
#define TOUCHED(page) (ENTRY(BASE + BLOCKS) + 2 * (page))
#define IS_OPEN(page) (TOUCHED(page) + 1)

#define OWNER 0
#define CLOSER 1

typedef store_queue {
    byte length;
    byte address[QUEUE];
    byte value[QUEUE]
}

byte memory[TOUCHED(2)];
store_queue queue[2];

bit mapped;  /* the page that the page table has */
bit reached; /* the page that the owner's accesses reach */
bool is_dropping;

hidden byte n, m; /* for use within one step */

#define IS_DRAINED(thread) (queue[thread].length == 0)
#define IS_IN_OLD_PAGE(where) (where == TOUCHED(1 - mapped) || where == IS_OPEN(1 - mapped))
#define IS_FOR_OLD_PAGE(i) IS_IN_OLD_PAGE(queue[OWNER].address[i])

inline store(thread, where, what) {
    d_step {
        queue[thread].length < QUEUE;
        queue[thread].address[queue[thread].length] = where;
        queue[thread].value[queue[thread].length] = what;
        queue[thread].length++
    }
}

inline load(thread, where, result) {
    d_step {
        m = memory[where];
        for (n : 0 .. QUEUE - 1) {
            m = (n < queue[thread].length && queue[thread].address[n] == where ->
                 queue[thread].value[n] : m)
        }
        result = m
    }
}

inline drain_oldest(thread) {
    d_step {
        !IS_DRAINED(thread);
        memory[queue[thread].address[0]] = queue[thread].value[0];
        for (n : 1 .. QUEUE - 1) {
            queue[thread].address[n - 1] = queue[thread].address[n];
            queue[thread].value[n - 1] = queue[thread].value[n]
        }
        queue[thread].address[QUEUE - 1] = 0;
        queue[thread].value[QUEUE - 1] = 0;
        queue[thread].length--
    }
}

#ifdef ANY_ORDER
#define MAY_GO_BACK true
#else
#define MAY_GO_BACK IS_DRAINED(OWNER)
#endif

active proctype hardware() {
end:
    do
    :: drain_oldest(OWNER)
    :: drain_oldest(CLOSER)
    :: d_step { is_dropping && (reached != mapped || MAY_GO_BACK); reached = 1 - reached }
    od
}

inline madvise() {
    if
    :: skip /* refused, or ignored */
    :: d_step { IS_DRAINED(CLOSER); is_dropping = true; mapped = 1 - mapped }
       d_step {
           reached == mapped && !IS_FOR_OLD_PAGE(0) && !IS_FOR_OLD_PAGE(1) &&
               !IS_FOR_OLD_PAGE(2) && !IS_FOR_OLD_PAGE(3);
           is_dropping = false;
           memory[TOUCHED(1 - mapped)] = 0; /* ready to be the next new page */
           memory[IS_OPEN(1 - mapped)] = 0
       }
    fi
}

/* ---- The cache's lock, and what it guards ---- */

bool is_locked, was_reclaimed, has_storage;
byte taken;

inline lock_acquire(thread) {
    d_step { !is_locked && IS_DRAINED(thread); is_locked = true }
}

inline lock_release(thread) {
    d_step { IS_DRAINED(thread); is_locked = false }
}

/* ---- Who has each block. A thread acts on this only for blocks that are its own. ---- */

#define ARENA 0
#define CACHE 1
#define PROGRAM 2

byte holder[BLOCKS + 1];

inline leave_cache(which, to) {
    d_step {
        assert(holder[which] == CACHE);
        holder[which] = to
    }
}

inline choose_block(from) {
    if
    :: holder[1] == from -> block = 1
    :: holder[2] == from -> block = 2
    :: BLOCKS == 3 && holder[BLOCKS] == from -> block = BLOCKS
    fi
}

hidden byte listed;

inline check_none_is_lost() {
    for (m : 1 .. BLOCKS) {
        listed = 0;
        for (n : BASE + taken .. memory[TOP] - 1) {
            listed = listed + (memory[ENTRY(n)] == m)
        }
        assert(listed == (holder[m] == CACHE))
    }
}

/* ---- The owner ---- */

#ifdef COUNTER
#define PASSES 3

inline gate_pass() {
#ifdef INDIVISIBLE
    atomic {
        queue[OWNER].length < QUEUE;
#endif
        load(OWNER, IS_OPEN(reached), has_passed);
        store(OWNER, IS_OPEN(reached), (has_passed -> has_passed - 1 : 0))
#ifdef INDIVISIBLE
    }
#endif
}
#else
#define PASSES 1

inline gate_pass() {
#ifndef NO_STORE
    store(OWNER, TOUCHED(reached), 0); /* nobody reads the value */
#endif
    load(OWNER, IS_OPEN(reached), has_passed)
}
#endif

inline cache_pop() {
    load(OWNER, TOP, top);
    load(OWNER, ENTRY(top - 1), block);
    if
    :: block == NONE
    :: else ->
       store(OWNER, TOP, top - 1);
       gate_pass();
       if
       :: has_passed -> leave_cache(block, PROGRAM)
       :: else -> store(OWNER, TOP, top)
       fi
    fi
}

/* Blocks that were taken still fill their entries, so the bin may be full. */
inline cache_push() {
    atomic { choose_block(PROGRAM); load(OWNER, TOP, top) }
    load(OWNER, END, limit);
    if
    :: top >= limit
    :: else ->
       atomic { store(OWNER, ENTRY(top), block); holder[block] = CACHE }
       store(OWNER, TOP, top + 1)
    fi
}

inline cache_reset() {
    for (n : BASE + taken .. memory[TOP] - 1) { holder[memory[ENTRY(n)]] = ARENA }
    for (n : BASE .. BASE + BLOCKS - 1) { memory[ENTRY(n)] = NONE }
    memory[TOP] = BASE;
    memory[END] = BASE;
    taken = 0;
    has_storage = false;
    was_reclaimed = false
}

/* From thread_enter to thread_leave. The closer looks at nothing without the lock, so it is one
 * step. Blocks in the arena are alike, so a refill takes them in order. */
inline slow_call() {
    atomic {
        lock_acquire(OWNER);
        d_step {
            check_none_is_lost();
            if
            :: was_reclaimed -> cache_reset()
            :: else
            fi
        }
        if
        :: skip
        :: choose_block(PROGRAM); holder[block] = ARENA
        :: d_step {
               has_storage = true;
               memory[END] = BASE + BLOCKS;
               for (n : 1 .. BLOCKS) {
                   if
                   :: holder[n] == ARENA ->
                      holder[n] = CACHE;
                      memory[ENTRY(memory[TOP])] = n;
                      memory[TOP]++
                   :: else
                   fi
               }
               skip
           }
        fi;
        if
        :: has_storage -> memory[IS_OPEN(reached)] = PASSES
        :: else
        fi;
        lock_release(OWNER)
    }
}

proctype owner() {
    byte top, limit, block, has_passed;
    do
    :: if
       :: cache_pop()
       :: cache_push()
       :: slow_call()
       fi;
       d_step { top = 0; limit = 0; block = NONE; has_passed = false }
    od
}

/* ---- Any other thread ---- */

inline gate_close() {
    load(CLOSER, IS_OPEN(mapped), is_open);
    if
    :: is_open -> madvise(); load(CLOSER, IS_OPEN(mapped), is_open)
    :: else
    fi
}

/* In batches of one or two. A block whose arena is locked is written back, at the batch's end. */
inline take_from_bin() {
    do
    :: break /* the time has run out */
    :: load(CLOSER, TOP, top);
       if
       :: top <= BASE + taken -> break
       :: top > BASE + taken ->
          load(CLOSER, ENTRY(BASE + taken), first);
          atomic { leave_cache(first, ARENA); taken++; first = NONE; top = 0 }
       :: top > BASE + taken + 1 ->
          load(CLOSER, ENTRY(BASE + taken), first);
          load(CLOSER, ENTRY(BASE + taken + 1), second);
          leave_cache(second, ARENA);
          atomic { store(CLOSER, ENTRY(BASE + taken + 1), first); taken++ }
          break
       fi
    od
}

inline cache_reclaim() {
    was_reclaimed = true;
    if
    :: has_storage ->
       store(CLOSER, END, BASE);
       gate_close();
       if
       :: !is_open -> take_from_bin()
       :: else
       fi
    :: else
    fi
}

proctype closer() {
    byte top, first, second, is_open;
    do
    :: lock_acquire(CLOSER);
       cache_reclaim();
       atomic { lock_release(CLOSER); top = 0; first = NONE; second = NONE; is_open = false }
    od
}

init {
    atomic {
        memory[TOP] = BASE;
        memory[END] = BASE;
        run owner();
        run closer()
    }
}
