namespace Espalier.Control.Parts;

/// <summary>The parts that know who wants what.</summary>
internal sealed record Membership(Groups Groups, Querier Querier, Memberships Ports);

/// <summary>The parts that carry multicast streams.</summary>
internal sealed record Carriage(Senders Senders, Admission Admission, StreamPipeline Pipeline);

/// <summary>The parts that carry everything else.</summary>
internal sealed record Ordinary(HostTable Hosts, PortPipeline Ports);
