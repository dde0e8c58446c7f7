using Espalier.Core;
using Espalier.Routing.Pim;

namespace Espalier.Routing;

/// <summary>
/// What the RP does with one source's Registers (RFC 7761, section 4.4.2). A router notes the source even if it does
/// not yet know that it is the RP, so that a new RP need not wait a minute for the next probe.
/// </summary>
internal sealed class RpState(PimAgent agent, Node node, PimSm options, Feed feed, Action changed)
{
    private Router? unanswered;
    private Alarm? timer;

    public bool KnowsSource { get; private set; }

    /// <summary>SwitchToSptDesired(S,G).</summary>
    public bool JoinsSource { get; private set; }

    /// <summary>The delay of the packets decapsulated from Registers; null while there are none.</summary>
    public TimeSpan? DecapsulatedDelay { get; private set; }

    public bool IsWaiting => timer is not null && !JoinsSource;

    public void OnRegister(Register register)
    {
        (KnowsSource, unanswered) = (true, register.From);
        DecapsulatedDelay = register.IsNull || options.RegisterInDataPlane ? null : register.Delay;
        if (register.IsNull || register.Delay is null)
        {
            SwitchToSpt();
        }
        else if (!JoinsSource)
        {
            timer ??= node.Await(options.SourceTreeAfter, () =>
            {
                SwitchToSpt();
                changed();
            });
        }
    }

    /// <summary>Joins the source tree (SPT) without waiting for the timer.</summary>
    public void SwitchToSpt()
    {
        Close();
        JoinsSource = KnowsSource;
    }

    /// <summary>
    /// Sends Register-Stop as soon as its condition holds. A real RP would send it on the next Register.
    /// </summary>
    public void Update(bool reachesSource, TreeStatus native, bool hasReceivers)
    {
        if (unanswered is { } firstHop
            && (!reachesSource || native != TreeStatus.None || (JoinsSource && !hasReceivers)))
        {
            agent.Route(new RegisterStop(options.Addresses, agent.Self, firstHop, feed));
            (unanswered, DecapsulatedDelay) = (null, null);
            SwitchToSpt();
        }
    }

    public void Close() => timer?.Cancel();
}
