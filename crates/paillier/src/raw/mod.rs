//! The only `unsafe` code in blindfix: foreign calls and processor instructions behind safe functions.
#![allow(unsafe_code)]

pub(crate) mod libgmp;
