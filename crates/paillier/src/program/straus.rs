//! Straus's method with sliding windows: all the terms share one chain of squarings.

use std::cmp::Reverse;

use super::Register;
use super::builder::{Builder, Power};
use crate::Integer;

/// Wider windows save under one product in a hundred, and double the table.
const WIDEST_WINDOW: u32 = 6;

/// A run of an exponent's bits, worth `(2 * entry + 1) << position`.
struct Window {
    position: u32,
    entry: usize,
}

/// A new register that holds the product of one or more powers, whose bases are kept.
pub(super) fn product(builder: &mut Builder, powers: &[Power]) -> Register {
    let mut factors = Vec::new();
    let mut borrowed = Vec::new();
    for power in powers {
        let windows = cheapest_windows(&power.exponent);
        let table = odd_powers(builder, power.base, last_entry(&windows));
        factors.extend(
            windows
                .iter()
                .map(|window| (window.position, table[window.entry])),
        );
        borrowed.extend_from_slice(&table[1..]);
    }
    factors.sort_by_key(|&(position, _)| Reverse(position));

    let (mut reached, first) = factors[0];
    let result = builder.copy(first);
    for &(position, factor) in &factors[1..] {
        (position..reached).for_each(|_| builder.square(result));
        builder.multiply(result, factor);
        reached = position;
    }
    (0..reached).for_each(|_| builder.square(result));
    borrowed
        .into_iter()
        .for_each(|register| builder.release(register));
    result
}

/// Registers that hold `base`, its cube, and so on up to the power `2 * last_entry + 1`.
fn odd_powers(builder: &mut Builder, base: Register, last_entry: usize) -> Vec<Register> {
    let mut table = vec![base];
    if last_entry > 0 {
        let square = builder.copy(base);
        builder.square(square);
        for entry in 0..last_entry {
            let next = builder.copy(table[entry]);
            builder.multiply(next, square);
            table.push(next);
        }
        builder.release(square);
    }
    table
}

fn last_entry(windows: &[Window]) -> usize {
    windows.iter().map(|window| window.entry).max().unwrap_or(0)
}

fn cheapest_windows(exponent: &Integer) -> Vec<Window> {
    let products = |windows: &Vec<Window>| {
        let table = last_entry(windows);
        let squarings = windows.first().map_or(0, |top| top.position as usize);
        table + usize::from(table > 0) + windows.len() + squarings
    };
    let choices = (1..=WIDEST_WINDOW).map(|width| windows(exponent, width));
    choices.min_by_key(products).expect("there is a width")
}

/// Covers the set bits of `exponent`, highest first.
fn windows(exponent: &Integer, width: u32) -> Vec<Window> {
    let mut windows = Vec::new();
    let mut end = exponent.bits();
    while end > 0 {
        if exponent.bit_field(end - 1, 1) == 0 {
            end -= 1;
            continue;
        }
        let start = end.saturating_sub(width);
        let bits = exponent.bit_field(start, end - start);
        let zeros = bits.trailing_zeros();
        windows.push(Window {
            position: start + zeros,
            entry: (bits >> zeros) / 2,
        });
        end = start;
    }
    windows
}
