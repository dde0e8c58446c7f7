using System.Buffers.Binary;
using System.Security.Cryptography;
using Espalier.Control.Southbound;
using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Control.Unicast;

/// <summary>The traffic that a reservation covers.</summary>
internal readonly record struct Flowspec(IpAddress Source, IpAddress Destination, Transport? Protocol, ushort? Port)
{
    /// <summary>Forty bits that stand for it in cookies. A later release must work out the same ones.</summary>
    public ulong Digest
    {
        get
        {
            Span<byte> fields = stackalloc byte[11];
            BinaryPrimitives.WriteUInt32BigEndian(fields, Source.V4);
            BinaryPrimitives.WriteUInt32BigEndian(fields[4..], Destination.V4);
            BinaryPrimitives.WriteUInt16BigEndian(fields[8..], Port ?? 0);
            fields[10] = (byte)(Protocol ?? 0);
            return BinaryPrimitives.ReadUInt64BigEndian(SHA256.HashData(fields)) >> 24;
        }
    }

    public static Flowspec Of(ReservationSetting setting) =>
        new(setting.Source, setting.Destination, setting.Protocol, setting.Port);

    /// <summary>Reads the key of a path's rules.</summary>
    public static (ulong Digest, Shares Shares) Read(RuleKey key) => (key.Id >> 16, new Shares((ushort)key.Id));

    /// <summary>The key, on each of its switches, of the path that carries these shares.</summary>
    public RuleKey KeyOf(Shares shares) => new(RuleKind.Path, (Digest << 16) | shares.Bits);
}
