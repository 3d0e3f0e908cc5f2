//! The only `unsafe` code in blindfix: foreign calls and processor instructions behind safe functions.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
pub(crate) mod avx512;
pub(crate) mod libgmp;
