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
    fn __gmpn_mul_n(product: *mut u64, a: *const u64, b: *const u64, length: c_long);
    fn __gmpn_sqr(square: *mut u64, a: *const u64, length: c_long);
    fn __gmpn_addmul_1(sum: *mut u64, a: *const u64, length: c_long, factor: u64) -> u64;
    fn __gmpn_add_n(sum: *mut u64, a: *const u64, b: *const u64, length: c_long) -> u64;
    fn __gmpn_sub_n(difference: *mut u64, a: *const u64, b: *const u64, length: c_long) -> u64;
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

/// `product = a * b`, for factors of equal length.
pub(crate) fn multiply(product: &mut [u64], a: &[u64], b: &[u64]) {
    assert!(!a.is_empty() && b.len() == a.len() && product.len() == 2 * a.len());
    // SAFETY: the lengths are as GMP requires, and an exclusive borrow overlaps nothing.
    unsafe {
        __gmpn_mul_n(
            product.as_mut_ptr(),
            a.as_ptr(),
            b.as_ptr(),
            a.len() as c_long,
        )
    }
}

/// `square = a * a`.
pub(crate) fn square(square: &mut [u64], a: &[u64]) {
    assert!(!a.is_empty() && square.len() == 2 * a.len());
    // SAFETY: the lengths are as GMP requires, and an exclusive borrow overlaps nothing.
    unsafe { __gmpn_sqr(square.as_mut_ptr(), a.as_ptr(), a.len() as c_long) }
}

/// `sum += a * factor`; returns the limb carried out.
#[inline]
pub(crate) fn add_multiple(sum: &mut [u64], a: &[u64], factor: u64) -> u64 {
    assert!(!a.is_empty() && sum.len() == a.len());
    // SAFETY: both have the stated length, and an exclusive borrow overlaps nothing.
    unsafe { __gmpn_addmul_1(sum.as_mut_ptr(), a.as_ptr(), a.len() as c_long, factor) }
}

/// `sum += a`; returns the carry.
pub(crate) fn add(sum: &mut [u64], a: &[u64]) -> u64 {
    assert!(!a.is_empty() && sum.len() == a.len());
    let sum = sum.as_mut_ptr();
    // SAFETY: both have the stated length, and GMP lets the result replace an operand.
    unsafe { __gmpn_add_n(sum, sum, a.as_ptr(), a.len() as c_long) }
}

/// `difference -= a`; returns the borrow.
pub(crate) fn subtract(difference: &mut [u64], a: &[u64]) -> u64 {
    assert!(!a.is_empty() && difference.len() == a.len());
    let difference = difference.as_mut_ptr();
    // SAFETY: both have the stated length, and GMP lets the result replace an operand.
    unsafe { __gmpn_sub_n(difference, difference, a.as_ptr(), a.len() as c_long) }
}
