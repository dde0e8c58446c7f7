using Espalier.Architecture.Tests.Samples.Upper;

namespace Espalier.Architecture.Tests.Samples.Lower;

internal sealed class ByProperty
{
    public Target? Value { get; set; }
}

internal sealed class ByTypeArgument
{
    public List<List<Target>>? Values { get; set; }
}

internal static class ByStaticCall
{
    public static int Run() => Target.Read();
}

internal static class InLambda
{
    public static Func<int> Run(int offset) => () => offset + Target.Read();
}

internal static class InAsyncMethod
{
    public static async Task<int> RunAsync()
    {
        await Task.Yield();
        return Target.Read();
    }
}

internal static class InAsyncLambda
{
    public static Func<Task<int>> Run() => async () =>
    {
        await Task.Yield();
        return Target.Read();
    };
}

internal static class InIterator
{
    public static IEnumerable<int> Run()
    {
        yield return Target.Read();
    }
}
