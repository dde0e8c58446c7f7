using System.Globalization;
using System.Runtime.CompilerServices;

namespace Espalier.Tests;

/// <summary>Tests and benchmarks read and print numbers as the program does, in whatever locale they run.</summary>
internal static class InvariantCulture
{
    [ModuleInitializer]
    internal static void Apply() => CultureInfo.DefaultThreadCurrentCulture = CultureInfo.InvariantCulture;
}
