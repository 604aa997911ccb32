/**
 * The groups for a TLS key exchange, as `ecdhCurve` takes them. OpenSSL 3.0 spends over a millisecond of each handshake on
 * listing its finite-field groups, which no browser offers. Later versions are quick, and have better groups than these.
 */
export const TLS_GROUPS = process.versions.openssl.startsWith('3.0.') ? 'X25519:P-256:X448:P-521:P-384' : 'auto';
