namespace Espalier.Server.Primitives;

/// <summary>Facts about this build.</summary>
internal static class Product
{
    public static string Version { get; } = typeof(Product).Assembly.GetName().Version!.ToString(3);
}
