namespace Espalier.OpenFlow;

/// <summary>The pieces of <c>ovs-ofctl</c>'s flow syntax, which users already read and can paste.</summary>
internal static class FlowText
{
    public static string Join(params string?[] parts) => string.Join(',', parts.Where(p => !string.IsNullOrEmpty(p)));

    public static string? Field<T>(string name, T? value, Func<T, string> format, T mask = default, T whole = default)
        where T : struct, IEquatable<T> => value switch
        {
            null => null,
            { } exact when mask.Equals(whole) => $"{name}={format(exact)}",
            { } masked => $"{name}={format(masked)}/{format(mask)}",
        };

    public static string Mac(ulong mac) => string.Join(':', $"{mac:x12}".Chunk(2).Select(pair => new string(pair)));

    public static string Ip(uint ip) => $"{ip >> 24}.{(byte)(ip >> 16)}.{(byte)(ip >> 8)}.{(byte)ip}";

    internal static string? SetEthDst(ulong? address) => address is { } set ? $"set_field:{Mac(set)}->eth_dst" : null;
}
