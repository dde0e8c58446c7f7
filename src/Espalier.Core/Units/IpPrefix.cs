namespace Espalier.Core;

/// <summary>
/// A range of addresses, such as 239.2.0.0/16 or ff15::/64. A single address has the length 32, or 128 in IPv6.
/// </summary>
public readonly record struct IpPrefix(IpAddress Address, int Length)
{
    public bool IsSingle => Length == 8 * Address.Size;

    /// <summary>The prefix that holds this address alone.</summary>
    public static IpPrefix Of(IpAddress address) => new(address, 8 * address.Size);

    /// <summary>The prefix of the given length that holds the address.</summary>
    public static IpPrefix Around(IpAddress address, int length)
    {
        var hostBits = Math.Max((8 * address.Size) - length, 0);
        return new(IpAddress.FromV6(hostBits >= 128 ? 0 : address.V6 >> hostBits << hostBits), length);
    }

    /// <summary>Reads an address, or a prefix whose host bits are clear.</summary>
    public static bool TryParse(string text, out IpPrefix prefix)
    {
        prefix = default;
        var parts = text.Split('/');
        if (parts.Length > 2 || !IpAddress.TryParse(parts[0], out var address))
        {
            return false;
        }

        var length = (byte)(8 * address.Size);
        if (parts.Length == 2 && (!byte.TryParse(parts[1], out length) || length > 8 * address.Size))
        {
            return false;
        }

        prefix = Around(address, length);
        return prefix.Address == address;
    }

    /// <summary>A prefix holds no address of the other family.</summary>
    public bool Contains(IpAddress address) => address.IsV4 == Address.IsV4 && Around(address, Length) == this;

    public override string ToString() => IsSingle ? Address.ToString() : $"{Address}/{Length}";
}
