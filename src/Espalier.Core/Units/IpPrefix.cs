namespace Espalier.Core;

/// <summary>A range of addresses, such as 239.2.0.0/16. A single address has the length 32.</summary>
public readonly record struct IpPrefix(IpAddress Address, int Length)
{
    public bool IsSingle => Length == 32;

    /// <summary>The prefix of the given length that holds the address.</summary>
    public static IpPrefix Around(IpAddress address, int length) =>
        new(IpAddress.FromV4(length == 0 ? 0 : address.V4 & (uint.MaxValue << (32 - length))), length);

    /// <summary>Reads an address, or a prefix whose host bits are clear.</summary>
    public static bool TryParse(string text, out IpPrefix prefix)
    {
        prefix = default;
        var parts = text.Split('/');
        byte length = 32;
        if (parts.Length > 2 || !IpAddress.TryParse(parts[0], out var address)
            || (parts.Length == 2 && (!byte.TryParse(parts[1], out length) || length > 32)))
        {
            return false;
        }

        prefix = Around(address, length);
        return prefix.Address == address;
    }

    public bool Contains(IpAddress address) => Around(address, Length) == this;

    public override string ToString() => IsSingle ? Address.ToString() : $"{Address}/{Length}";
}
