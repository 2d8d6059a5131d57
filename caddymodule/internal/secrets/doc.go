// Package secrets keeps what must never be in the SQL store: users' GitHub
// tokens and the gateway's keys.
//
// # What a sign-out leaves
//
// Files, keyrings and Vault keep nothing, but for backups, snapshots and freed disk
// blocks: a write to Vault destroys the versions before it, and a sign-out deletes the
// secret with its metadata. Key Vault keeps old versions, disabled, and a last one that
// means "erased". If somebody deletes a user's secret there, their next sign-in recovers
// the name, which may take a second try.
//
// # Outages
//
// A store that cannot be opened stops the start. After that, one that is down, slow or
// answers nonsense is an outage: no refresh token is spent, and a request that needs no
// GitHub token, or only one that is in memory, is served as usual. So is a store that
// has lost its marker, and a directory that has gone or given way to an empty one.
//
// The database names the version of each user's token, and a store that lacks that
// version never makes it a lost token. For 10 s after the write, as in a lagging read,
// the user gets 503. After that they are told to sign in again, and the log has one
// error that the store went back in time; if the token turns up after all, it is used.
// A refreshed token that the store will not take stays in its replica's memory and is
// offered again every 2 s, while other replicas answer 503.
//
// # Testing against a server of your own
//
// Use one that is meant for tests, since the suite leaves secrets behind. For Vault it
// writes under orglatch/test-*, and also reads ORGLATCH_TEST_VAULT_MOUNT, _NAMESPACE and
// _CA_FILE. For Key Vault it acts as the user of "az login". No other test runs Azure's
// default credential chain.
//
//	ORGLATCH_TEST_VAULT_ADDR=http://127.0.0.1:8200 ORGLATCH_TEST_VAULT_TOKEN=… go test -run RealVault
//	ORGLATCH_TEST_AZURE_URL=https://example.vault.azure.net go test -run RealAzure
package secrets
