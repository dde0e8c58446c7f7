using System.Buffers.Binary;
using System.Security.Cryptography;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Control.Unicast;

/// <summary>The traffic that a reservation covers.</summary>
/// <param name="Vlan">Null until the hosts have been found, if the reservation names none.</param>
internal readonly record struct Flowspec(
    IpAddress Source, IpAddress Destination, Transport? Protocol, ushort? Port, VlanId? Vlan)
{
    /// <summary>Forty bits that stand for it in cookies. A later release must work out the same ones.</summary>
    public ulong Digest
    {
        get
        {
            // Release 0.1.0 knew no VLANs, so the untagged network adds no bytes.
            var (addresses, vlan) = (Source.Size + Destination.Size, Vlan.GetValueOrDefault().Value);
            Span<byte> fields = stackalloc byte[addresses + 5];
            Source.Write(fields);
            Destination.Write(fields[Source.Size..]);
            BinaryPrimitives.WriteUInt16BigEndian(fields[addresses..], Port ?? 0);
            fields[addresses + 2] = (byte)(Protocol ?? 0);
            BinaryPrimitives.WriteUInt16BigEndian(fields[^2..], vlan);
            return BinaryPrimitives.ReadUInt64BigEndian(SHA256.HashData(vlan == 0 ? fields[..^2] : fields)) >> 24;
        }
    }

    public static Flowspec Of(ReservationSetting setting) =>
        new(setting.Source, setting.Destination, setting.Protocol, setting.Port, HostPair.Of(setting).Vlan);

    public Flowspec On(VlanId vlan) => this with { Vlan = vlan };

    /// <summary>Reads the key of a path's rules.</summary>
    public static (ulong Digest, Shares Shares) Read(RuleKey key) => (key.Id >> 16, new Shares((ushort)key.Id));

    /// <summary>The key, on each of its switches, of the path that carries these shares.</summary>
    public RuleKey KeyOf(Shares shares) => new(RuleKind.Path, (Digest << 16) | shares.Bits);
}
