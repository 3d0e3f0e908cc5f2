//! The keys as a caller meets them.

use std::process::Command;
use std::sync::LazyLock;

use blindfix_paillier::{
    Ciphertext, Combination, Error, Integer, Kernel, KeySize, PublicKey, SecretKey, kernel_name,
};

static SECRET: LazyLock<SecretKey> = LazyLock::new(|| SecretKey::generate(KeySize::default()));

fn int(value: i64) -> Integer {
    Integer::from(value)
}

fn encrypt(value: i64) -> Ciphertext {
    SECRET.public().encrypt(&int(value), &mut rand::rng())
}

fn decrypt(value: &Ciphertext) -> Integer {
    SECRET.decrypt_all(&[value])[0].centred(SECRET.public().modulus())
}

fn ciphertext(residue: &Integer) -> Ciphertext {
    Ciphertext::from_bytes(&residue.to_bytes())
}

#[test]
fn a_generated_key_has_exactly_its_size_and_works() {
    for size in KeySize::ALL {
        let secret = SecretKey::generate(size);
        assert_eq!(secret.public().modulus().bits(), size.bits());
        let key = PublicKey::from_modulus(secret.public().modulus().clone()).unwrap();
        assert_eq!(key.size(), size);
        let value = key.encrypt(&int(-1), &mut rand::rng());
        assert_eq!(secret.decrypt_all(&[&value]), [key.modulus() - &int(1)]);
    }
}

#[test]
fn a_batch_keeps_its_order() {
    for count in [0, 1, 9] {
        let values: Vec<_> = (0..count).map(int).collect();
        let encrypted = SECRET.encrypt_all(&values, &mut rand::rng());
        assert_eq!(
            SECRET.decrypt_all(&encrypted.iter().collect::<Vec<_>>()),
            values
        );
    }
}

#[test]
fn equal_values_encrypt_differently() {
    assert_ne!(encrypt(0), encrypt(0));
    let batch = SECRET.encrypt_all(&[int(0), int(0)], &mut rand::rng());
    let difference = batch[0].as_integer() - batch[1].as_integer();
    assert_eq!(difference.gcd(SECRET.public().modulus()), int(1));
}

#[test]
fn ciphertexts_add_and_survive_the_wire() {
    let key = SECRET.public();
    let sum = key.add_known(
        &key.add(&encrypt(20), &key.add(&encrypt(-3), &key.zero())),
        &int(-30),
    );
    assert_eq!(decrypt(&Ciphertext::from_bytes(&sum.to_bytes())), int(-13));
}

#[test]
fn a_plan_serves_its_key_on_any_kernel() {
    let plan = SECRET.public().plan(&[int(3), int(-4)]);
    let values = [&encrypt(5), &encrypt(7)];
    for kernel in Kernel::available() {
        let secret = SECRET.with_kernel(kernel);
        let sum = SECRET
            .public()
            .with_kernel(kernel)
            .combine(&plan, &values)
            .unwrap();
        assert_eq!(
            secret.decrypt_all(&[&sum]),
            [secret.public().modulus() - &int(13)]
        );
    }
}

#[test]
fn a_plan_refuses_what_it_was_not_made_for() {
    let key = SECRET.public();
    let plan = key.plan(&[int(-1)]);
    let other = PublicKey::from_modulus(key.modulus() + &int(2)).unwrap();
    assert_eq!(other.combine(&plan, &[&key.zero()]), Err(Error::WrongKey));
    assert_eq!(
        key.combine(&plan, &[]),
        Err(Error::TermCount {
            expected: 1,
            found: 0
        })
    );
    assert_eq!(
        key.combine(&plan, &[&ciphertext(key.modulus())]),
        Err(Error::NotInvertible)
    );
}

#[test]
fn a_bad_modulus_is_refused() {
    let refusal = |modulus| PublicKey::from_modulus(modulus).unwrap_err();
    let good = SECRET.public().modulus();
    assert_eq!(refusal(int(0)), Error::ModulusSize { bits: 0 });
    assert_eq!(refusal(good >> 1), Error::ModulusSize { bits: 2047 });
    assert_eq!(refusal(good - &int(1)), Error::MalformedModulus);
    assert_eq!(refusal(-good), Error::MalformedModulus);
}

#[test]
fn bad_ciphertexts_are_recognised_and_cause_no_panic() {
    let key = SECRET.public();
    let square = key.modulus().pow(2);
    let cases = [
        (int(0), false, false),
        (int(1), true, true),
        (key.modulus().clone(), true, false),
        (&square - &int(1), true, true),
        (Integer::power_of_two(10_000), false, true),
        (square, false, false),
    ];
    for (residue, in_range, invertible) in cases {
        let value = ciphertext(&residue);
        assert_eq!(
            (key.in_range(&value), key.is_invertible(&value)),
            (in_range, invertible)
        );
        let plaintext = SECRET.decrypt_all(&[&value]).remove(0);
        assert!(!plaintext.is_negative() && plaintext < *key.modulus());
    }
}

#[test]
fn nothing_prints_its_digits_and_everything_crosses_threads() {
    fn show(value: &(impl std::fmt::Debug + Send + Sync)) -> String {
        format!("{value:?}")
    }
    let plan: Combination = SECRET.public().plan(&[int(12345)]);
    assert_eq!(show(&*SECRET), "SecretKey(..)");
    assert_eq!(show(&encrypt(1)), "Ciphertext(..)");
    assert_eq!(show(SECRET.public()), "PublicKey { size: Bits2048, .. }");
    assert_eq!(show(&plan), "Combination { terms: 1, .. }");
}

/// The choice is made once for each process, so this test runs itself again.
#[test]
fn the_environment_can_force_the_portable_kernel() {
    if std::env::var("BLINDFIX_KERNEL").as_deref() == Ok("portable") {
        return assert_eq!(kernel_name(), "portable");
    }
    let child = Command::new(std::env::current_exe().unwrap())
        .args(["--exact", "the_environment_can_force_the_portable_kernel"])
        .env("BLINDFIX_KERNEL", "portable")
        .output()
        .unwrap();
    assert!(
        String::from_utf8_lossy(&child.stdout).contains("1 passed"),
        "{child:?}"
    );
}
