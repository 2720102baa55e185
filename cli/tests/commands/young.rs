//! The allocator's room for the first blocks. The command has no library, so this takes its source.

#[path = "../../src/allocator/young.rs"]
mod source;

use std::alloc::Layout;

use source::Young;

const ROOM: usize = 1 << 20;

fn occupying(memory: &mut [u128]) -> Young {
    let young = Young::without_room();
    assert!(young.take(Layout::new::<u8>()).is_none());
    // SAFETY: it is new, and the memory is aligned and outlives each test's use of it.
    unsafe { young.occupy(memory.as_mut_ptr().cast(), size_of_val(memory)) };
    young
}

#[test]
fn the_blocks_of_several_threads_are_aligned_and_apart() {
    let mut memory = vec![0; ROOM / 16];
    let range = memory.as_ptr_range();
    let young = occupying(&mut memory);
    let fill = |thread: usize| {
        let mut kept = Vec::new();
        for turn in thread.. {
            let layout = Layout::from_size_align(1 + turn * 7 % 90, 1 << (turn % 8)).unwrap();
            let Some(block) = young.take(layout) else { break };
            assert!(young.holds(block) && block.addr() % layout.align() == 0);
            if turn % 3 == 0 {
                // SAFETY: it was just taken.
                unsafe { young.give_back(block, layout) };
            } else {
                kept.push((block.addr(), block.addr() + layout.size()));
            }
        }
        kept
    };
    let mut blocks = std::thread::scope(|scope| {
        [0, 1, 2].map(|thread| scope.spawn(move || fill(thread))).map(|it| it.join().unwrap())
    })
    .concat();
    blocks.sort_unstable();
    assert!(blocks.len() > ROOM / 256);
    assert!(blocks.windows(2).all(|pair| pair[0].1 <= pair[1].0));
    assert!(blocks[0].0 >= range.start.addr() && blocks[blocks.len() - 1].1 <= range.end.addr());
    assert!(!young.holds(range.end.cast_mut().cast()));
}

#[test]
fn only_the_latest_block_is_used_again_and_none_once_it_is_full() {
    let (mut memory, layout) = (vec![0; ROOM / 16], Layout::new::<[u8; 40]>());
    let young = occupying(&mut memory);
    // SAFETY: each block below is given back once, with its layout.
    let give_back = |block| unsafe { young.give_back(block, layout) };
    let [first, second] = [(); 2].map(|()| young.take(layout).unwrap());
    give_back(first);
    give_back(second);
    assert_eq!(young.take(layout), Some(second));
    assert_eq!(young.take(Layout::array::<u8>(ROOM).unwrap()), None);
    give_back(second);
    assert_eq!(young.take(layout), None);
}
