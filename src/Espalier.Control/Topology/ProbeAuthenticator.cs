using System.Buffers.Binary;
using System.Diagnostics.CodeAnalysis;
using System.Security.Cryptography;

namespace Espalier.Control.Topology;

/// <summary>
/// The payload of a probe: its number, time and controller, signed together with the port that it left by.
/// </summary>
[SuppressMessage("Design", "CA1001", Justification = "It lasts as long as its engine, and the handle frees itself.")]
internal sealed class ProbeAuthenticator(byte[] key)
{
    public const int Size = Stamp + Tag;

    private const int Stamp = 24;
    private const int Tag = 16;

    /// <summary>Names the key, and gives nothing of it away.</summary>
    private readonly long issuer = BinaryPrimitives.ReadInt64BigEndian(HMACSHA256.HashData(key, "issuer"u8));

    /// <summary>Setting the key up for each probe would take most of an idle controller's time.</summary>
    private readonly IncrementalHash hmac = IncrementalHash.CreateHMAC(HashAlgorithmName.SHA256, key);

    /// <summary>Whether it is another controller's: that of a neighbouring network, or the one before this.</summary>
    public bool IsForeign(ReadOnlySpan<byte> payload) =>
        payload.Length == Size && BinaryPrimitives.ReadInt64BigEndian(payload[16..]) != issuer;

    public void Write(Span<byte> payload, Port from, long number, TimeSpan sent)
    {
        BinaryPrimitives.WriteInt64BigEndian(payload, number);
        BinaryPrimitives.WriteInt64BigEndian(payload[8..], sent.Ticks);
        BinaryPrimitives.WriteInt64BigEndian(payload[16..], issuer);
        Sign(from, payload[..Stamp], payload[Stamp..]);
    }

    public bool TryRead(ReadOnlySpan<byte> payload, Port from, out long number, out TimeSpan sent)
    {
        (number, sent) = (0, default);
        if (payload.Length != Size)
        {
            return false;
        }

        Span<byte> tag = stackalloc byte[Tag];
        Sign(from, payload[..Stamp], tag);
        number = BinaryPrimitives.ReadInt64BigEndian(payload);
        sent = new TimeSpan(BinaryPrimitives.ReadInt64BigEndian(payload[8..]));
        return CryptographicOperations.FixedTimeEquals(tag, payload[Stamp..]);
    }

    private void Sign(Port from, ReadOnlySpan<byte> stamp, Span<byte> tag)
    {
        Span<byte> text = stackalloc byte[Stamp + 12];
        stamp.CopyTo(text);
        BinaryPrimitives.WriteUInt64BigEndian(text[Stamp..], from.Switch.Datapath.Id.Value);
        BinaryPrimitives.WriteUInt32BigEndian(text[(Stamp + 8)..], from.Id.Value);
        Span<byte> hash = stackalloc byte[HMACSHA256.HashSizeInBytes];
        hmac.AppendData(text);
        hmac.GetHashAndReset(hash);
        hash[..Tag].CopyTo(tag);
    }
}
