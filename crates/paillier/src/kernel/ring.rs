//! The integers modulo a square, and a workspace for computing with them.

use std::ops::Range;

use zeroize::Zeroizing;

use super::{Arithmetic, Interleaved, Kernel, Layout, Workspace, limbs};
use crate::Integer;

const CACHE_LINE: usize = 64;

/// The integers modulo the square of a Paillier modulus or of one of its primes.
pub(crate) struct Ring {
    modulus: Zeroizing<Integer>,
    square: Zeroizing<Integer>,
    layout: Layout,
    arithmetic: Box<dyn Arithmetic>,
}

impl Ring {
    /// `modulus` is odd, and exactly as long as a key or half of one.
    pub(crate) fn new(kernel: Kernel, modulus: &Integer) -> Self {
        Self::try_new(kernel, modulus).expect("only available kernels are handed out")
    }

    pub(super) fn try_new(kernel: Kernel, modulus: &Integer) -> Option<Self> {
        let arithmetic = (kernel.set_up)(modulus)?;
        Some(Self {
            modulus: Zeroizing::new(modulus.clone()),
            square: Zeroizing::new(modulus * modulus),
            layout: arithmetic.layout(),
            arithmetic,
        })
    }

    pub(crate) fn modulus(&self) -> &Integer {
        &self.modulus
    }

    pub(crate) fn square(&self) -> &Integer {
        &self.square
    }

    pub(super) fn layout(&self) -> Layout {
        self.layout
    }

    pub(super) fn interleaved(&self) -> Option<&dyn Interleaved> {
        self.arithmetic.interleaved()
    }

    /// The length of a residue in the kernel's own form.
    pub(crate) fn residue_words(&self) -> usize {
        2 * self.layout.digit_words
    }

    /// Montgomery's radix R is two to this power.
    pub(crate) fn radix_bits(&self) -> u32 {
        self.layout.limb_bits * self.layout.limbs as u32
    }

    /// The inverse modulo the square. Lifting the inverse modulo the modulus is twice as fast as
    /// Euclid's algorithm at full length.
    pub(crate) fn invert(&self, value: &Integer) -> Option<Integer> {
        let root = value.modulo(self.modulus()).inverse(self.modulus())?;
        // One Newton step: with value * root = 1 + k n, the inverse is root (1 - k n).
        let k = (value * &root).div_floor(self.modulus());
        let lift = (&k * &root).modulo(self.modulus());
        Some((&root - &(&lift * self.modulus())).modulo(self.square()))
    }
}

/// Numbered residues in one allocation, which is wiped afterwards.
///
/// Loading and multiplying each divide by the radix R, and it is for the caller to make that good.
pub(crate) struct Registers<'a> {
    ring: &'a Ring,
    words: Zeroizing<Vec<u64>>,
    /// Where the first register starts, so that no vector straddles two cache lines.
    start: usize,
}

impl<'a> Registers<'a> {
    pub(crate) fn new(ring: &'a Ring, count: usize) -> Self {
        let slack = CACHE_LINE / size_of::<u64>();
        let words = Zeroizing::new(vec![0u64; count * ring.residue_words() + slack]);
        let start = words.as_ptr().align_offset(CACHE_LINE).min(slack);
        Self { ring, words, start }
    }

    fn span(&self, register: usize) -> Range<usize> {
        let width = self.ring.residue_words();
        let start = self.start + register * width;
        start..start + width
    }

    /// `target = value / R`, for any `value` that is not negative.
    pub(crate) fn load(&mut self, target: usize, value: &Integer) {
        if value.bits() > 2 * self.ring.modulus.bits() {
            return self.load(target, &Zeroizing::new(value.modulo(self.ring.square())));
        }
        let Layout {
            limb_bits,
            limbs,
            digit_words,
        } = self.ring.layout;
        let span = self.span(target);
        let x = &mut self.words[span];
        // The padding after each digit's limbs starts as zeros, and no operation changes it.
        limbs::split(&mut x[..limbs], value, 0, limb_bits);
        limbs::split(&mut x[digit_words..][..limbs], value, limbs, limb_bits);
        self.ring.arithmetic.reduce(x);
    }

    /// `target = value * R`, the form that products preserve.
    pub(crate) fn enter(&mut self, target: usize, value: &Integer) {
        self.load(
            target,
            &Zeroizing::new(value << (2 * self.ring.radix_bits())),
        );
    }

    /// Undoes [`enter`](Self::enter), overwriting `source` and `spare`.
    pub(crate) fn leave(&mut self, source: usize, spare: usize) -> Integer {
        let span = self.span(spare);
        self.words[span.clone()].fill(0);
        self.words[span.start] = 1;
        self.multiply(source, spare);
        self.value(source)
    }

    /// The least non-negative integer that `source` stands for.
    pub(crate) fn value(&self, source: usize) -> Integer {
        let Layout {
            limb_bits,
            limbs,
            digit_words,
        } = self.ring.layout;
        let x = self.words(source);
        let x0 = limbs::join(&x[..limbs], limb_bits);
        let x1 = limbs::join(&x[digit_words..][..limbs], limb_bits);
        (&x0 - &(&x1 * self.ring.modulus())).modulo(self.ring.square())
    }

    /// The kernel's own form of `source`, which means something only in the same ring.
    pub(crate) fn words(&self, source: usize) -> &[u64] {
        &self.words[self.span(source)]
    }

    pub(super) fn words_mut(&mut self, target: usize) -> &mut [u64] {
        let span = self.span(target);
        &mut self.words[span]
    }

    /// `target = target * factor / R`, for a `factor` kept from [`words`](Self::words).
    pub(crate) fn multiply_by(&mut self, target: usize, factor: &[u64]) {
        let span = self.span(target);
        self.ring.arithmetic.multiply(&mut self.words[span], factor);
    }
}

impl Workspace for Registers<'_> {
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
        self.ring.arithmetic.multiply(x, y);
    }

    fn square(&mut self, target: usize) {
        let span = self.span(target);
        self.ring.arithmetic.square(&mut self.words[span]);
    }
}
