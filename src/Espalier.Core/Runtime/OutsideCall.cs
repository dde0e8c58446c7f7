namespace Espalier.Core;

/// <summary>
/// Work that an algorithm needs done, and that may take any time. See <see cref="Network.CallingOutside"/>.
/// </summary>
internal sealed class OutsideCall
{
    private readonly Func<Action> work;
    private Action? completion;

    /// <param name="work">It touches nothing of the network, and returns what to do with its result.</param>
    internal OutsideCall(Algorithm algorithm, Func<Action> work)
    {
        Algorithm = algorithm;
        this.work = work;
    }

    public Algorithm Algorithm { get; }

    /// <summary>Does the work, on any thread.</summary>
    public void Run() => completion = work();

    /// <summary>Hands the result to the algorithm, on the network's thread.</summary>
    public void Complete() => (completion ?? throw new InvalidOperationException("The call has not been run."))();
}
