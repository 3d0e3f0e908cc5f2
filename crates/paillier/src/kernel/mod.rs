//! Montgomery products modulo the square of an odd number, and the choice of code to do them.
//!
//! A residue modulo `n^2` is held as two digits of about the length of `n`, standing for
//! `x0 - x1 n`. With `R` the kernel's radix, Montgomery's reduction modulo `n` alone finds `q` and
//! `z0` with `x0 y0 + q n = z0 R`, and then
//!
//! ```text
//! x y / R  =  z0 - ((x0 y1 + x1 y0 + q) / R mod n) n    (mod n^2)
//! ```
//!
//! That is five half-length products where a reduction modulo `n^2` takes the equal of eight.

mod batch;
#[cfg(test)]
mod emulated;
#[cfg(any(test, target_arch = "x86_64"))]
mod interleaved;
#[cfg(any(test, target_arch = "x86_64"))]
pub(crate) mod lanes;
mod limbs;
mod portable;
mod ring;
mod self_check;
#[cfg(any(test, target_arch = "x86_64"))]
mod vector;

use std::fmt;
use std::sync::OnceLock;

pub(crate) use batch::Batch;
pub(crate) use ring::{Registers, Ring};
pub(crate) use self_check::batches_pass;

use crate::Integer;
#[cfg(target_arch = "x86_64")]
use crate::raw::avx512::Avx512;

/// The half-length products in a product of two residues.
pub(crate) const PRODUCT_COST: u64 = 5;
/// The same for a square.
pub(crate) const SQUARE_COST: u64 = 4;
/// The residues in each register of a [`Batch`].
pub(crate) const BATCH: usize = 8;

/// How a kernel stores a digit. Its radix is `2^(limb_bits * limbs)`.
#[derive(Clone, Copy)]
struct Layout {
    limb_bits: u32,
    limbs: usize,
    /// The limbs and the zeros that pad them to whole vectors.
    digit_words: usize,
}

/// A kernel set up for one modulus. Every residue is two digits, one after the other.
trait Arithmetic: Send + Sync {
    fn layout(&self) -> Layout;
    /// Turns the low and high halves of an integer `c`, of at most twice the modulus's length,
    /// into the residue `c / R`.
    fn reduce(&self, x: &mut [u64]);
    /// `x = x y / R`.
    fn multiply(&self, x: &mut [u64], y: &[u64]);
    /// `x = x x / R`.
    fn square(&self, x: &mut [u64]);
    /// The same products on [`BATCH`] residues at once, if that is faster.
    fn interleaved(&self) -> Option<&dyn Interleaved> {
        None
    }
}

/// Products of residues whose limbs lie side by side: each limb of the first digits, and then the
/// same limb of the second.
trait Interleaved: Send + Sync {
    fn multiply(&self, x: &mut [[u64; BATCH]], y: &[[u64; BATCH]]);
    fn square(&self, x: &mut [[u64; BATCH]]);
}

/// Numbered registers of residues. Each product divides by the radix R.
pub(crate) trait Workspace {
    fn copy(&mut self, target: usize, source: usize);
    /// `target = target * source / R`, for two different registers.
    fn multiply(&mut self, target: usize, source: usize);
    /// `target = target * target / R`.
    fn square(&mut self, target: usize);
}

/// An implementation of the modular arithmetic that this processor can run.
///
/// All kernels give the same results. Keys use [`Kernel::selected`] unless told otherwise.
#[derive(Clone, Copy)]
pub struct Kernel {
    name: &'static str,
    /// `None` if the processor lacks the instructions.
    set_up: fn(&Integer) -> Option<Box<dyn Arithmetic>>,
}

impl Kernel {
    const PORTABLE: Self = Self {
        name: "portable",
        set_up: |n| Some(portable::new(n)),
    };

    /// Fastest first.
    const VECTOR: &[Self] = &[
        #[cfg(target_arch = "x86_64")]
        Self {
            name: "avx512-ifma",
            set_up: |n| Some(vector::wide(Avx512::<true>::detect()?, n)),
        },
        #[cfg(target_arch = "x86_64")]
        Self {
            name: "avx512f",
            set_up: |n| Some(vector::narrow(Avx512::<false>::detect()?, n)),
        },
    ];

    /// The kernels that this processor has and that pass a known-answer check, fastest first.
    /// The last is always `portable`.
    pub fn available() -> impl Iterator<Item = Self> {
        Self::usable(Self::VECTOR)
    }

    /// The available kernel named by the environment variable `BLINDFIX_KERNEL`, or else the
    /// fastest. The choice is made once for each process.
    pub fn selected() -> Self {
        static SELECTED: OnceLock<Kernel> = OnceLock::new();
        *SELECTED.get_or_init(|| {
            Self::choose(
                Self::VECTOR,
                std::env::var("BLINDFIX_KERNEL").ok().as_deref(),
            )
        })
    }

    /// `avx512-ifma`, `avx512f` or `portable`. The second leaves moduli above 2048 bits to GMP.
    pub fn name(self) -> &'static str {
        self.name
    }

    fn usable(candidates: &[Self]) -> impl Iterator<Item = Self> {
        let sound = candidates
            .iter()
            .copied()
            .filter(|&kernel| self_check::passes(kernel));
        sound.chain([Self::PORTABLE])
    }

    fn choose(candidates: &[Self], wanted: Option<&str>) -> Self {
        // Forcing the portable kernel must not run a single vector instruction.
        if wanted == Some(Self::PORTABLE.name) {
            return Self::PORTABLE;
        }
        let named = wanted.and_then(|name| Self::usable(candidates).find(|k| k.name == name));
        named
            .or_else(|| Self::usable(candidates).next())
            .unwrap_or(Self::PORTABLE)
    }
}

impl fmt::Debug for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

/// The name of the kernel in use: `avx512-ifma`, `avx512f` or `portable`.
pub fn kernel_name() -> &'static str {
    Kernel::selected().name
}

#[cfg(test)]
mod tests;
