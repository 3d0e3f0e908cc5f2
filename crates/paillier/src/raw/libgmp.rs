//! The parts of GMP that `rust-gmp-kzen` does not bind. Limbs are least significant first.

use std::ffi::{c_int, c_long};

use gmp::mpz::{Mpz, mpz_ptr, mpz_srcptr};
use zeroize::Zeroize;

const _: () = assert!(size_of::<c_long>() == 8, "GMP must have 64-bit limbs");

/// The layout of `mpz_t` in `gmp.h`.
#[repr(C)]
struct Header {
    allocated: c_int,
    signed_length: c_int,
    limbs: *mut u64,
}

#[link(name = "gmp")]
unsafe extern "C" {
    fn __gmpz_addmul(sum: mpz_ptr, a: mpz_srcptr, b: mpz_srcptr);
    fn __gmpz_limbs_write(value: mpz_ptr, length: c_long) -> *mut u64;
    fn __gmpz_limbs_finish(value: mpz_ptr, length: c_long);
}

fn header(value: &Mpz) -> &Header {
    // SAFETY: `inner` points to an initialised `mpz_t`, which lives as long as `value`.
    unsafe { &*value.inner().cast() }
}

pub(crate) fn is_negative(value: &Mpz) -> bool {
    header(value).signed_length < 0
}

/// The magnitude, with no leading zero limb.
pub(crate) fn limbs(value: &Mpz) -> &[u64] {
    let header = header(value);
    // SAFETY: GMP keeps the pointer non-null, with this many initialised limbs behind it.
    unsafe {
        std::slice::from_raw_parts(header.limbs, header.signed_length.unsigned_abs() as usize)
    }
}

/// A non-negative integer whose `length` limbs start as zeros and are then set by `fill`.
pub(crate) fn build(length: usize, fill: impl FnOnce(&mut [u64])) -> Mpz {
    let mut value = Mpz::new();
    let size = c_int::try_from(length).expect("GMP's limit on length");
    // SAFETY: `limbs_write` returns room for `length` limbs, which are zeroed before they are lent.
    unsafe {
        let limbs = __gmpz_limbs_write(value.inner_mut(), size.max(1).into());
        limbs.write_bytes(0, length);
        fill(std::slice::from_raw_parts_mut(limbs, length));
        __gmpz_limbs_finish(value.inner_mut(), size.into());
    }
    value
}

/// Overwrites the whole allocation and leaves zero.
pub(crate) fn wipe(value: &mut Mpz) {
    // SAFETY: the borrow is exclusive, `allocated` limbs are writable, and length 0 is GMP's zero.
    unsafe {
        let header = &mut *value.inner_mut().cast::<Header>();
        let room = header.limbs.cast::<std::mem::MaybeUninit<u64>>();
        std::slice::from_raw_parts_mut(room, header.allocated as usize).zeroize();
        header.signed_length = 0;
    }
}

pub(crate) fn add_product(sum: &mut Mpz, a: &Mpz, b: &Mpz) {
    // SAFETY: all three are initialised integers.
    unsafe { __gmpz_addmul(sum.inner_mut(), a.inner(), b.inner()) }
}
