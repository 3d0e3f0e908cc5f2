//! Times one agent's work on each kernel beside `kzen-paillier`, and prints Markdown tables.
//!
//! The contestants of a row take turns, so that a change in the machine's load falls on all alike.

use std::hint::black_box;
use std::sync::Arc;
use std::time::{Duration, Instant};

use blindfix_paillier::{
    Ciphertext, Combination, Encryptor, Integer, Kernel, KeySize, PublicKey, SecretKey,
};
use curv::arithmetic::{Converter, Modulo};
use kzen_paillier::{
    Add, BigInt, Decrypt, DecryptionKey, Encrypt, EncryptionKey, KeyGeneration, Mul, Paillier,
    RawCiphertext, RawPlaintext,
};
use rand::SeedableRng;
use rand_chacha::ChaCha20Rng;

const TURNS: usize = 9;
/// Enough encryptions for the largest table.
const MANY: u64 = 1000;
/// Values in a batch of the leader's.
const BATCH: usize = 16;
const SHORTEST_TURN: Duration = Duration::from_millis(4);

/// The coefficients of each linear combination that makes up a step.
type Step = Vec<Vec<Integer>>;
type Work<'a> = Box<dyn Fn() + 'a>;

fn weights(degree: usize, distinct: usize, bits: u32) -> Vec<Integer> {
    let mut rng = ChaCha20Rng::seed_from_u64(1);
    let half = Integer::power_of_two(bits - 1);
    let draw = |_| &half + &Integer::random_below(&half, &mut rng);
    let choices: Vec<_> = (0..distinct).map(draw).collect();
    choices.into_iter().cycle().take(degree).collect()
}

/// The new velocity from the neighbours, the state, the velocity and the readings; then the new
/// state and the rescaled readings.
fn sealed_step(degree: usize, distinct: usize, bits: u32) -> Step {
    let scale = Integer::power_of_two(bits);
    let gain = Integer::from(811u64);
    let neighbours = weights(degree, distinct, bits - gain.bits());
    let mut velocity: Vec<_> = neighbours.iter().map(|weight| weight * &gain).collect();
    let own = -&velocity.iter().sum::<Integer>();
    velocity.extend([own, &Integer::from(23_457u64) << (bits - 16), gain]);
    vec![
        velocity,
        vec![scale.clone(), Integer::from(1u64)],
        vec![scale],
    ]
}

/// The new state from the neighbours, the state and the readings; then the rescaled readings.
fn paper_step(degree: usize) -> Step {
    let mut state = weights(degree, 3, 7);
    state.extend([-317i64, 1].map(Integer::from));
    vec![state, vec![Integer::from(1000u64)]]
}

fn to_kzen(magnitude: &Integer) -> BigInt {
    BigInt::from_bytes(&magnitude.to_bytes())
}

/// Keys of one size for every contestant.
struct Keys {
    ours: Vec<Arc<SecretKey>>,
    /// The same modulus as `ours`, so that results can be compared.
    kzen: EncryptionKey,
    /// A second key, since `SecretKey` does not give up its primes.
    kzen_secret: DecryptionKey,
}

impl Keys {
    fn generate(size: KeySize) -> Self {
        let secret = SecretKey::generate(size);
        Self {
            ours: Kernel::available()
                .map(|kernel| secret.with_kernel(kernel).into())
                .collect(),
            kzen: EncryptionKey::from(&to_kzen(secret.public().modulus())),
            kzen_secret: Paillier::keypair_with_modulus_size(size.bits() as usize)
                .keys()
                .1,
        }
    }

    fn public(&self) -> &PublicKey {
        self.ours[0].public()
    }

    fn random_ciphertext(&self) -> Ciphertext {
        let residue = Integer::random_below(&self.public().modulus().pow(2), &mut rand::rng());
        Ciphertext::from_bytes(&residue.to_bytes())
    }

    fn kzen_combine(&self, coefficients: &[Integer], values: &[BigInt]) -> BigInt {
        let terms = coefficients.iter().zip(values).map(|(coefficient, value)| {
            let base = if coefficient.is_negative() {
                RawCiphertext::from(BigInt::mod_inv(value, &self.kzen.nn).unwrap())
            } else {
                RawCiphertext::from(value)
            };
            Paillier::mul(&self.kzen, base, RawPlaintext::from(to_kzen(coefficient)))
        });
        terms
            .reduce(|sum, term| Paillier::add(&self.kzen, sum, term))
            .unwrap()
            .into()
    }

    fn time_step(&self, label: &str, step: &Step) {
        let values: Vec<_> = step[0].iter().map(|_| self.random_ciphertext()).collect();
        let values: Vec<_> = values.iter().collect();
        let kzen_values: Vec<_> = values.iter().map(|c| to_kzen(c.as_integer())).collect();
        let kzen = || -> Vec<_> {
            step.iter()
                .map(|c| self.kzen_combine(c, &kzen_values))
                .collect()
        };
        let expected = kzen();
        self.row(label, Box::new(|| drop(black_box(kzen()))), |secret| {
            let (key, values) = (secret.public(), &values);
            let plans: Vec<Combination> = step.iter().map(|c| key.plan(c)).collect();
            let run = move || -> Vec<_> {
                let combine = |(plan, c): (_, &Vec<_>)| key.combine(plan, &values[..c.len()]);
                plans
                    .iter()
                    .zip(step)
                    .map(combine)
                    .map(Result::unwrap)
                    .collect()
            };
            assert!(
                run()
                    .iter()
                    .map(|c| to_kzen(c.as_integer()))
                    .eq(expected.iter().cloned())
            );
            Box::new(move || drop(black_box(run())))
        });
    }

    fn time_encryption(&self) {
        let label = |work: &str| format!("{work}, {} bits", self.public().size().bits());
        let value = &[Integer::from(42u64)];
        let plaintext = || RawPlaintext::from(BigInt::from(42));
        let kzen = || drop(black_box(Paillier::encrypt(&self.kzen, plaintext())));
        self.row(&label("encrypt"), Box::new(kzen), |key| {
            Box::new(|| drop(black_box(key.public().encrypt(&value[0], &mut rand::rng()))))
        });

        self.row(&label("encrypt from a table"), Box::new(kzen), |key| {
            let encryptor = Encryptor::new(key.public(), MANY, &mut rand::rng());
            Box::new(move || drop(black_box(encryptor.encrypt_all(value, &mut rand::rng()))))
        });
        self.row(&label("make that table"), Box::new(kzen), |key| {
            Box::new(|| {
                drop(black_box(Encryptor::new(
                    key.public(),
                    MANY,
                    &mut rand::rng(),
                )))
            })
        });

        let values = &vec![value[0].clone(); BATCH];
        let kzen = || drop(black_box(Paillier::encrypt(&self.kzen_secret, plaintext())));
        self.row(
            &label(&format!("leader encrypts {BATCH} from tables")),
            Box::new(|| (0..BATCH).for_each(|_| kzen())),
            |key| {
                let encryptor = Encryptor::with_secret(Arc::clone(key), MANY, &mut rand::rng());
                Box::new(move || drop(black_box(encryptor.encrypt_all(values, &mut rand::rng()))))
            },
        );

        let ciphertext = self.random_ciphertext();
        let ciphertexts = [&ciphertext; BATCH];
        let raw = Paillier::encrypt(&self.kzen_secret, plaintext());
        let kzen = || drop(black_box(Paillier::decrypt(&self.kzen_secret, &raw)));
        for count in [1, BATCH] {
            self.row(
                &label(&format!("leader decrypts {count}")),
                Box::new(|| (0..count).for_each(|_| kzen())),
                |key| Box::new(|| drop(black_box(key.decrypt_all(&ciphertexts[..count])))),
            );
        }
    }

    fn row<'a>(
        &'a self,
        label: &str,
        kzen: Work<'a>,
        ours: impl Fn(&'a Arc<SecretKey>) -> Work<'a>,
    ) {
        let contestants: Vec<_> = [kzen]
            .into_iter()
            .chain(self.ours.iter().map(ours))
            .collect();
        let times = median_milliseconds(&contestants);
        print!("| {label} | {:.3} |", times[0]);
        for time in &times[1..] {
            print!(" {time:.3} ({:.1}x) |", times[0] / time);
        }
        println!();
    }
}

fn median_milliseconds(contestants: &[Work]) -> Vec<f64> {
    let mut samples = vec![Vec::new(); contestants.len()];
    for _ in 0..TURNS {
        for (work, samples) in contestants.iter().zip(&mut samples) {
            let (start, mut runs) = (Instant::now(), 0);
            while runs == 0 || start.elapsed() < SHORTEST_TURN {
                work();
                runs += 1;
            }
            samples.push(1e3 * start.elapsed().as_secs_f64() / f64::from(runs));
        }
    }
    let median =
        |mut samples: Vec<f64>| *samples.select_nth_unstable_by(TURNS / 2, f64::total_cmp).1;
    samples.into_iter().map(median).collect()
}

fn heading(title: &str) {
    let names: Vec<_> = Kernel::available().map(Kernel::name).collect();
    println!(
        "\n| {title}, median ms | kzen-paillier | {} |",
        names.join(" | ")
    );
    println!("|---|{}", "---:|".repeat(1 + names.len()));
}

fn main() {
    let keys = KeySize::ALL.map(Keys::generate);

    heading("One agent's step at 2048 bits");
    for degree in [2, 10, 40, 100] {
        keys[0].time_step(
            &format!("sealed, {degree} neighbours"),
            &sealed_step(degree, 3, 50),
        );
    }
    keys[0].time_step(
        "sealed, 40 neighbours, all weights distinct, 100 bits",
        &sealed_step(40, 40, 100),
    );
    keys[0].time_step("paper, 40 neighbours", &paper_step(40));

    heading("By key size");
    for keys in &keys {
        let label = format!(
            "sealed step, 40 neighbours, {} bits",
            keys.public().size().bits()
        );
        keys.time_step(&label, &sealed_step(40, 3, 50));
        keys.time_encryption();
    }
}
