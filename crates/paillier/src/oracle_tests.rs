//! Every kernel at every key size against `kzen-paillier`.

use std::sync::{Arc, OnceLock};

use curv::arithmetic::{Converter, Modulo};
use kzen_paillier::{
    Add, BigInt, Decrypt, DecryptionKey, EncryptWithChosenRandomness, EncryptionKey, KeyGeneration,
    Mul, Paillier, Randomness, RawCiphertext, RawPlaintext,
};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha20Rng;

use crate::{Ciphertext, Encryptor, Error, Integer, Kernel, KeySize, SecretKey};

fn ours(value: &BigInt) -> Integer {
    Integer::from_bytes(&value.to_bytes())
}

fn theirs(magnitude: &Integer) -> BigInt {
    BigInt::from_bytes(&magnitude.to_bytes())
}

/// One key, held by the oracle and by each kernel.
struct Oracle {
    public: EncryptionKey,
    secret: DecryptionKey,
    modulus: Integer,
    keys: Vec<(String, Arc<SecretKey>)>,
}

impl Oracle {
    fn all() -> &'static [Self; 3] {
        static ORACLES: OnceLock<[Oracle; 3]> = OnceLock::new();
        ORACLES.get_or_init(|| KeySize::ALL.map(Self::generate))
    }

    fn generate(size: KeySize) -> Self {
        loop {
            let (public, secret) = Paillier::keypair_with_modulus_size(size.bits() as usize).keys();
            let keys = Kernel::under_test().map(|kernel| {
                let key = SecretKey::from_primes(kernel, size, &ours(&secret.p), &ours(&secret.q))?;
                Some((format!("{kernel:?}, {size:?}"), Arc::new(key)))
            });
            if let Some(keys) = keys.collect() {
                return Self {
                    modulus: ours(&public.n),
                    public,
                    secret,
                    keys,
                };
            }
        }
    }

    fn encrypt(&self, value: &Integer, randomness: &Integer) -> Ciphertext {
        let value = RawPlaintext::from(theirs(&value.modulo(&self.modulus)));
        let randomness = Randomness(theirs(randomness));
        let result = Paillier::encrypt_with_chosen_randomness(&self.public, value, &randomness);
        Ciphertext(ours(&result.0))
    }

    /// The randomness for which the key holder's next two seeds stand.
    fn draw_by_the_primes(&self, stream: &mut ChaCha20Rng) -> Integer {
        let (p, q) = (ours(&self.secret.p), ours(&self.secret.q));
        let mut draw_share = |prime: &Integer, other: &Integer| {
            let seed = Integer::random_below(prime, stream);
            let root = other.inverse(&(prime - &Integer::one())).unwrap();
            let residue = BigInt::mod_pow(&theirs(&seed), &theirs(&root), &theirs(prime));
            &(&ours(&residue) * other) * &other.inverse(prime).unwrap()
        };
        (&draw_share(&p, &q) + &draw_share(&q, &p)).modulo(&self.modulus)
    }

    fn decrypt(&self, value: &Ciphertext) -> Integer {
        ours(&Paillier::decrypt(&self.secret, RawCiphertext::from(theirs(&value.0))).0)
    }

    fn combine(
        &self,
        coefficients: &[Integer],
        values: &[&Ciphertext],
    ) -> Result<Ciphertext, Error> {
        let mut sum = RawCiphertext::from(BigInt::from(1));
        for (coefficient, value) in coefficients.iter().zip(values) {
            let mut base = theirs(&value.0);
            if coefficient.is_negative() {
                base = BigInt::mod_inv(&base, &self.public.nn).ok_or(Error::NotInvertible)?;
            }
            let factor = RawPlaintext::from(theirs(coefficient));
            let term = Paillier::mul(&self.public, RawCiphertext::from(base), factor);
            sum = Paillier::add(&self.public, sum, term);
        }
        Ok(Ciphertext(ours(&sum.0)))
    }

    fn check_combination(&self, coefficients: &[Integer], values: &[Ciphertext]) {
        let values: Vec<_> = values.iter().collect();
        let expected = self.combine(coefficients, &values);
        for (case, secret) in &self.keys {
            let key = secret.public();
            let found = key.combine(&key.plan(coefficients), &values);
            assert_eq!(found, expected, "{case}, {} terms", values.len());
        }
    }

    fn random_ciphertexts(&self, count: usize, rng: &mut ChaCha20Rng) -> Vec<Ciphertext> {
        let square = self.modulus.pow(2);
        (0..count)
            .map(|_| Ciphertext(Integer::random_below(&square, rng)))
            .collect()
    }

    fn boundary_units(&self) -> [Ciphertext; 5] {
        let (n, one) = (&self.modulus, Integer::one());
        [n - &one, n + &one, &n.pow(2) - &one, &one << 1, one].map(Ciphertext)
    }

    fn boundary_plaintexts(&self) -> [Integer; 4] {
        let n = &self.modulus;
        [
            Integer::default(),
            Integer::from(-1i64),
            n >> 1,
            &n.pow(3) + &Integer::one(),
        ]
    }
}

fn rng() -> ChaCha20Rng {
    ChaCha20Rng::seed_from_u64(1)
}

#[test]
fn encryption_matches_under_the_same_randomness() {
    let mut rng = rng();
    for oracle in Oracle::all() {
        let n = &oracle.modulus;
        let [first, second] = [(); 2].map(|()| Integer::random_below(n, &mut rng));
        let randomness = [first, second, Integer::one(), n - &Integer::one()];
        for (value, randomness) in oracle.boundary_plaintexts().iter().zip(&randomness) {
            let expected = oracle.encrypt(value, randomness);
            for (case, secret) in &oracle.keys {
                assert_eq!(
                    secret.public().encrypt_with(value, randomness),
                    expected,
                    "{case}"
                );
            }
        }
    }
}

#[test]
fn encryption_draws_full_length_randomness() {
    let oracle = &Oracle::all()[0];
    let value = Integer::from(5u64);
    let expected = oracle.encrypt(&value, &Integer::random_below(&oracle.modulus, &mut rng()));
    assert_eq!(
        oracle.keys[0].1.public().encrypt(&value, &mut rng()),
        expected
    );
}

#[test]
fn decryption_matches() {
    for oracle in Oracle::all() {
        let mut values = oracle.random_ciphertexts(2, &mut rng());
        values.extend(oracle.boundary_units());
        let values: Vec<_> = values.iter().collect();
        let expected: Vec<_> = values.iter().map(|value| oracle.decrypt(value)).collect();
        for (case, secret) in &oracle.keys {
            assert_eq!(secret.decrypt_all(&values), expected, "{case}");
            assert_eq!(secret.decrypt_all(&values[..2]), expected[..2], "{case}");
        }
    }
}

/// The seeds map one to one to the usual randomness, so the two distributions are the same.
#[test]
fn encryption_by_the_primes_is_ordinary_encryption() {
    for oracle in Oracle::all() {
        let values = oracle.boundary_plaintexts();
        let mut stream = rng();
        let expected = values
            .each_ref()
            .map(|value| oracle.encrypt(value, &oracle.draw_by_the_primes(&mut stream)));
        for (case, secret) in &oracle.keys {
            assert_eq!(secret.encrypt_all(&values, &mut rng()), expected, "{case}");
        }
    }
}

/// With h = x^N, a ciphertext under h^r is the ordinary one under the randomness x^r.
#[test]
fn a_table_gives_ordinary_encryptions_with_exponents_128_bits_longer_than_the_modulus() {
    for (oracle, foreseen) in Oracle::all().iter().zip([1000, 4, 30]) {
        let (n, values) = (&oracle.modulus, oracle.boundary_plaintexts());
        for by_primes in [false, true] {
            let mut stream = rng();
            let x = match by_primes {
                true => oracle.draw_by_the_primes(&mut stream),
                false => Integer::random_below(n, &mut stream),
            };
            let expected = values.each_ref().map(|value| {
                let r = Integer::random_below(&Integer::power_of_two(n.bits() + 128), &mut stream);
                let randomness = BigInt::mod_pow(&theirs(&x), &theirs(&r), &theirs(n));
                oracle.encrypt(value, &ours(&randomness))
            });
            // Emulation is slow, and the shortest key covers it.
            let wanted = |case: &str| n.bits() == 2048 || !case.starts_with("emulated");
            for (case, secret) in oracle.keys.iter().filter(|(case, _)| wanted(case)) {
                let stream = &mut rng();
                let encryptor = match by_primes {
                    true => Encryptor::with_secret(Arc::clone(secret), foreseen, stream),
                    false => Encryptor::new(secret.public(), foreseen, stream),
                };
                assert_eq!(encryptor.encrypt_all(&values, stream), expected, "{case}");
            }
        }
    }
}

#[test]
fn without_a_table_an_encryptor_does_as_its_key_does() {
    let (secret, values) = (&Oracle::all()[0].keys[0].1, [Integer::from(5u64)]);
    let first = |encryptor: Encryptor| encryptor.encrypt_all(&values, &mut rng());
    assert_eq!(
        first(Encryptor::new(secret.public(), 2, &mut rng())),
        [secret.public().encrypt(&values[0], &mut rng())]
    );
    assert_eq!(
        first(Encryptor::with_secret(Arc::clone(secret), 2, &mut rng())),
        secret.encrypt_all(&values, &mut rng())
    );
}

#[test]
fn addition_matches() {
    for oracle in Oracle::all() {
        let key = oracle.keys[0].1.public();
        let one = Integer::one();
        let sum = |a, b: &Ciphertext| {
            oracle
                .combine(&[one.clone(), one.clone()], &[a, b])
                .unwrap()
        };
        let mut values = oracle.random_ciphertexts(2, &mut rng());
        values.extend(oracle.boundary_units());
        for known in oracle.boundary_plaintexts() {
            let bare = oracle.encrypt(&known, &one);
            for value in &values {
                assert_eq!(key.add_known(value, &known), sum(value, &bare));
                assert_eq!(key.add(value, &values[0]), sum(value, &values[0]));
            }
        }
    }
}

#[test]
fn random_combinations_match() {
    let mut rng = rng();
    for (oracle, cases) in Oracle::all().iter().zip([60, 10, 10]) {
        for _ in 0..cases {
            let longest = [2, 10, 64, 130][rng.random_range(..4usize)];
            let mut choices = vec![Integer::default()];
            for _ in 0..rng.random_range(1..20) {
                let limit = Integer::power_of_two(rng.random_range(longest / 2..=longest));
                let magnitude = Integer::random_below(&limit, &mut rng);
                choices.push(if rng.random_ratio(1, 4) {
                    -&magnitude
                } else {
                    magnitude
                });
            }
            let terms = [1, 2, 3, 5, 12, 42][rng.random_range(..6usize)];
            let coefficients: Vec<_> = (0..terms)
                .map(|_| choices[rng.random_range(..choices.len())].clone())
                .collect();
            oracle.check_combination(&coefficients, &oracle.random_ciphertexts(terms, &mut rng));
        }
    }
}

#[test]
fn boundary_coefficients_match() {
    let mut rng = rng();
    let small: [&[i64]; 7] = [
        &[],
        &[0, 0],
        &[1],
        &[-1],
        &[7, -7],
        &[-6, -10, -15],
        &[i64::MIN, i64::MAX, 1],
    ];
    let mut cases = small
        .map(|case| case.iter().map(|&c| Integer::from(c)).collect())
        .to_vec();
    let huge = Integer::random_below(&Integer::power_of_two(2000), &mut rng);
    cases.push(vec![
        huge,
        Integer::from(-3i64),
        -&Integer::power_of_two(300),
    ]);
    for oracle in Oracle::all() {
        for case in &cases {
            oracle.check_combination(case, &oracle.random_ciphertexts(case.len(), &mut rng));
        }
    }
}

#[test]
fn boundary_values_and_non_units_match() {
    for oracle in Oracle::all() {
        let n = &oracle.modulus;
        let non_units = [
            Integer::default(),
            ours(&oracle.secret.p),
            n.clone(),
            &n.pow(2) - n,
        ];
        let other = oracle.random_ciphertexts(1, &mut rng()).remove(0);
        for value in non_units
            .map(Ciphertext)
            .into_iter()
            .chain(oracle.boundary_units())
        {
            for coefficients in [[1i64, -5], [1000, 3], [0, -1], [-1, 2], [-9, -6]] {
                oracle.check_combination(
                    &coefficients.map(Integer::from),
                    &[value.clone(), other.clone()],
                );
            }
        }
    }
}

#[test]
fn unsuitable_primes_make_no_key() {
    let secret = &Oracle::all()[0].secret;
    let (p, q) = (ours(&secret.p), ours(&secret.q));
    let key = |size, p, q| SecretKey::from_primes(Kernel::selected(), size, p, q);
    let least = &Integer::power_of_two(1023) + &Integer::one();
    let larger = (&p).max(&q);
    assert!(key(KeySize::Bits2048, &p, &q).is_some());
    assert!(key(KeySize::Bits2048, larger, larger).is_none());
    assert!(key(KeySize::Bits2048, &p, &least).is_none());
    assert!(key(KeySize::Bits3072, &p, &q).is_none());
}
