//! A workspace in which every register holds several residues, and all take each operation together.

use std::ops::Range;

use zeroize::Zeroizing;

use super::{BATCH, Interleaved, Registers, Ring, Workspace};
use crate::Integer;

/// Numbered registers of [`BATCH`] residues in Montgomery's form, which are wiped afterwards.
pub(crate) struct Batch<'a> {
    ring: &'a Ring,
    arithmetic: &'a dyn Interleaved,
    words: Zeroizing<Vec<u64>>,
    /// Where the first register starts, so that no vector straddles two cache lines.
    start: usize,
}

impl<'a> Batch<'a> {
    /// `None` if the ring's kernel gains nothing by it.
    pub(crate) fn new(ring: &'a Ring, count: usize) -> Option<Self> {
        let arithmetic = ring.interleaved()?;
        let words = Zeroizing::new(vec![0; (count * 2 * ring.layout().limbs + 1) * BATCH]);
        let start = words.as_ptr().align_offset(size_of::<[u64; BATCH]>());
        Some(Self {
            ring,
            arithmetic,
            words,
            start: start.min(BATCH),
        })
    }

    fn span(&self, register: usize) -> Range<usize> {
        let width = 2 * self.ring.layout().limbs * BATCH;
        let start = self.start + register * width;
        start..start + width
    }

    /// For each limb of one residue of a register: its place here, and in [`Registers`].
    fn places(&self, register: usize, lane: usize) -> impl Iterator<Item = (usize, usize)> + use<> {
        let digit_words = self.ring.layout().digit_words;
        let here = self.span(register).skip(lane).step_by(BATCH);
        here.zip((0..).map(move |limb| limb % 2 * digit_words + limb / 2))
    }

    /// Puts up to [`BATCH`] values into `target`.
    pub(crate) fn enter(&mut self, target: usize, values: &[&Integer]) {
        let mut single = Registers::new(self.ring, 1);
        for (lane, value) in values.iter().enumerate() {
            single.enter(0, value);
            for (here, there) in self.places(target, lane) {
                self.words[here] = single.words(0)[there];
            }
        }
    }

    /// One of the values in `source`.
    pub(crate) fn leave(&self, source: usize, lane: usize) -> Integer {
        let mut single = Registers::new(self.ring, 2);
        for (here, there) in self.places(source, lane) {
            single.words_mut(0)[there] = self.words[here];
        }
        single.leave(0, 1)
    }
}

impl Workspace for Batch<'_> {
    fn copy(&mut self, target: usize, source: usize) {
        let (target, source) = (self.span(target), self.span(source));
        self.words.copy_within(source, target.start);
    }

    fn multiply(&mut self, target: usize, source: usize) {
        let spans = [self.span(target), self.span(source)];
        let [x, y] = self
            .words
            .get_disjoint_mut(spans)
            .expect("two different registers");
        self.arithmetic
            .multiply(x.as_chunks_mut().0, y.as_chunks().0);
    }

    fn square(&mut self, target: usize) {
        let span = self.span(target);
        self.arithmetic.square(self.words[span].as_chunks_mut().0);
    }
}
