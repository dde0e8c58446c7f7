namespace Espalier.Server.Telemetry;

/// <summary>Why a connection or request was rejected. In snake case, these are released label values.</summary>
internal enum RejectionCause
{
    SwitchConnections,
    SwitchCertificate,
    UnknownSwitch,
    ApiConnections,
    RequestSize,
    Calls,
    Watchers,
    StoredEntries,
    Token,
    Origin,
    User,
    ReadToken,
}
