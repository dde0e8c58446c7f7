using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Server.Intents;
using Espalier.Server.Loop;
using Espalier.Server.Primitives;
using Espalier.Server.Telemetry;
using Grpc.Core;

namespace Espalier.Server.Api;

/// <summary>Drains links and switches, opens them again, and forgets those that are gone.</summary>
internal sealed class DrainHandler(EngineLoop loop, IntentRegistry intents, Journal journal, MonotonicClock clock)
{
    private static readonly TimeSpan MovingTimeout = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(25);

    public async Task<V1.DrainResponse> DrainAsync(V1.DrainRequest request, ServerCallContext call)
    {
        var found = await FindAsync(request.Subject);
        var subjects = found.ConvertAll(each => each.Names[0]);
        var before = await StudyAsync(subjects);
        if (request.DryRun)
        {
            return new() { Subjects = { subjects }, Moved = { before.Moving }, Staying = { before.Staying } };
        }

        await ChangeAsync(call, found.Where(each => !StoredFor(each).Any()), async subject =>
        {
            await intents.PutAsync(new Drain(subject.Names[0]));
            Record(EventKind.Drained, subject, "is drained", call);
        });
        var (after, deadline) = (await StudyAsync(subjects), clock.Now + MovingTimeout);
        while (after is not { IsAtRest: true, Moving: [] } && clock.Now < deadline)
        {
            await Task.Delay(PollInterval, clock.Provider, call.CancellationToken);
            after = await StudyAsync(subjects);
        }

        return after.IsAtRest
            ? new()
            {
                Subjects = { subjects },
                Moved = { before.Moving.Except(after.Moving) },
                Staying = { after.Staying, after.Moving },
            }
            : throw RpcErrors.Of(
                StatusCode.Unavailable,
                $"The drain is stored, but the switches have not confirmed it in {MovingTimeout.InWords()}.");
    }

    public async Task<V1.UndrainResponse> UndrainAsync(V1.UndrainRequest request, ServerCallContext call)
    {
        var drained = (await FindAsync(request.Subject)).FindAll(subject => StoredFor(subject).Any());
        if (drained is [])
        {
            var others = intents.Current.Drains.DefaultIfEmpty("none").Listed();
            throw RpcErrors.Of(StatusCode.NotFound, $"{request.Subject.Quoted()} is not drained. These are: {others}.");
        }

        await ChangeAsync(call, drained, async subject =>
        {
            await EndDrainAsync(subject);
            Record(EventKind.Undrained, subject, "is put back in use", call);
        });
        return new();
    }

    public async Task<V1.ForgetResponse> ForgetAsync(V1.ForgetRequest request, ServerCallContext call)
    {
        var gone = (await FindAsync(request.Subject)).FindAll(subject => !subject.IsUp);
        if (gone is [])
        {
            throw RpcErrors.Of(
                StatusCode.FailedPrecondition,
                $"{request.Subject.Quoted()} still works. Only what is down can be forgotten.");
        }

        await ChangeAsync(call, gone, async subject =>
        {
            await EndDrainAsync(subject);
            await loop.ForgetAsync(subject.Names[0]);
            Record(EventKind.Forgotten, subject, "is forgotten", call);
        });
        return new();
    }

    private static string PortOf(LinkView link) => $"{link.From}:{link.Port}";

    private Task<DrainView> StudyAsync(List<string> subjects) =>
        loop.QueryAsync(engine => engine.Inspect.Drain(subjects));

    private IEnumerable<string> StoredFor(Subject subject) => subject.Names.Where(intents.Current.Drains.Contains);

    private async Task EndDrainAsync(Subject subject)
    {
        foreach (var name in StoredFor(subject).ToList())
        {
            await intents.RemoveAsync(new Drain(name), "The drain");
        }
    }

    private Task<bool> ChangeAsync(ServerCallContext call, IEnumerable<Subject> subjects, Func<Subject, Task> change) =>
        intents.ChangeAsync(call, async () =>
        {
            foreach (var subject in subjects)
            {
                await change(subject);
            }

            return true;
        });

    private void Record(EventKind kind, Subject subject, string news, ServerCallContext call) => journal.OnEvent(
        new EngineEvent(kind, subject.Link?.From ?? subject.Names[0], $"{subject} {news} by {Caller.Of(call)}")
        {
            Port = subject.Link?.Port,
            Far = subject.Link is { } link ? (link.To!, link.ToPort!.Value) : null,
        });

    /// <summary>
    /// The switch of that name, or else the links that it names. One that is stored need not be there.
    /// </summary>
    private async Task<List<Subject>> FindAsync(string text)
    {
        var switches = await loop.QueryAsync(engine => engine.Inspect.Switches().ToList());
        var links = (await loop.ReadAsync(engine => engine.Inspect.Links())).FindAll(link => link.To is not null);
        if (switches.Find(one => one.Name == text || $"{one.Id}" == text) is { } found)
        {
            // One that is out of touch still forwards for as long as a link of it works.
            return [new([found.Name], found.Up || links.Exists(link => link.From == found.Name && link.Up))];
        }

        List<Subject> named =
        [
            .. from link in links
               where text == PortOf(link) || text == link.PortName || text == $"{link.From}-{link.To}"
                   || text.Equals(link.Name, StringComparison.OrdinalIgnoreCase)
               select new Subject([PortOf(link), $"{link.To}:{link.ToPort}"], link.Up, link),
        ];
        return named.Count > 0 ? named
            : intents.Current.Drains.Contains(text) ? [new([text], IsUp: false)]
            : throw RpcErrors.Of(StatusCode.NotFound, "No switch, and no link between switches, is called "
                + $"{text.Quoted()}. Write a link as s1-s2, s1:3 or s1-eth3.");
    }

    /// <param name="Names">A switch's name, or the two ports of a link. A drain is stored under one of them.</param>
    private sealed record Subject(string[] Names, bool IsUp, LinkView? Link = null)
    {
        public override string ToString() => Link is null ? Names[0] : $"Link {Names[0]} to {Names[1]}";
    }
}
