//! Signatures by the agents' identities, which the driver holds.

/// An agent's word for a statement.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Signature {
    /// The signer's certificate, which the graph's fingerprint vouches for.
    pub certificate: Vec<u8>,
    /// The algorithm, by its number in TLS.
    pub scheme: u32,
    /// The signature itself.
    pub bytes: Vec<u8>,
}

/// An agent's own identity, and what it knows of the others'.
///
/// A signature holds for one run only: the implementation adds the run's identifier to each
/// statement. Every statement begins with a label of its own.
pub trait Credentials: Send + Sync {
    /// What sets this run apart from all others: its identifier, and everyone's identities.
    fn scope(&self) -> &[u8];
    /// Signs as this agent; `None` if its key cannot.
    fn sign(&self, statement: &[u8]) -> Option<Signature>;
    /// Whether this agent has pinned everyone's identity, and so insists on signatures.
    fn knows_everyone(&self) -> bool;
    /// Whether the agent of this name signed `statement`.
    fn verifies(&self, agent: &str, statement: &[u8], signature: &Signature) -> bool;
}
