namespace Espalier.Architecture.Tests.Samples.Upper;

internal sealed class Target
{
    public static int Read() => 1;
}
