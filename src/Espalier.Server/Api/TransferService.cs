using Espalier.Api.V1;
using Espalier.Control.Primitives;
using Espalier.Server.Exports;
using Espalier.Server.Intents;
using Espalier.Server.Loop;
using Espalier.Server.Primitives;
using Espalier.Server.Queries;
using Espalier.Server.Telemetry;
using Grpc.Core;

namespace Espalier.Server.Api;

/// <summary>The calls of <c>espalier.v1.Transfer</c>.</summary>
internal sealed class TransferService(
    EngineLoop loop, IntentRegistry intents, ChannelHandler channels, HistoryHandler history, TraceExport trace,
    Journal journal)
    : Transfer.TransferBase
{
    public const int MaxRequestBytes = InputLimits.Megabytes << 20;

    /// <summary>A status travels in a header, which clients keep short.</summary>
    private const int MaxListedErrors = 10;

    // It takes its turn among the changes, so that it has no reservation that is only being tried.
    public override async Task<ExportedFile> ExportState(ExportStateRequest request, ServerCallContext context) =>
        new() { Text = StateFile.Write(await intents.ChangeAsync(context, () => Task.FromResult(intents.Current))) };

    public override async Task<ExportedFile> ExportTopology(ExportTopologyRequest request, ServerCallContext context) =>
        (await loop.ReadAsync(NetworkSnapshot.Read)).Single() is { Switches: [_, ..] } network
            ? TopologyExport.Write(network)
            : throw RpcErrors.Of(StatusCode.FailedPrecondition, "No switch has connected, so there is no topology.");

    public override Task<ExportedFile> ExportJoins(ExportJoinsRequest request, ServerCallContext context)
    {
        var (since, until) = history.PeriodOf(request.Since, request.Until);
        return trace.WriteAsync(since, until, context.CancellationToken);
    }

    public override Task<ImportStateResponse> ImportState(ImportStateRequest request, ServerCallContext context)
    {
        var next = Read(request);
        return intents.ChangeAsync(context, async () =>
        {
            var before = intents.Current.Entries;
            var removed = before.Keys.Except(next.Entries.Keys).ToList();
            var lineup = intents.LineupUnder(next).Entries;
            if (!request.Force)
            {
                ChannelHandler.RefuseIfAny(removed, "The file lacks entries of the store, which would be removed:");
                if (intents.Lineup.Entries is [] && lineup is [_, ..])
                {
                    await channels.CheckStopsNothingAsync(lineup);
                }
            }

            var added = next.Entries.Keys.Except(before.Keys).Count();
            var same = next.Entries.Count(entry => before.TryGetValue(entry.Key, out var old)
                && IntentCodec.Format(old) == IntentCodec.Format(entry.Value));
            var changed = next.Entries.Count - added - same;
            await intents.ReplaceAsync(next);
            journal.Record(
                EventKind.Configuration,
                $"The store was imported by {Caller.Of(context)}: {added} added, {changed} changed, "
                + $"{removed.Count} removed");
            return new ImportStateResponse
            {
                Added = added,
                Changed = changed,
                Removed = removed.Count,
                Unchanged = same,
            };
        });
    }

    private static IntentSet Read(ImportStateRequest request)
    {
        try
        {
            var name = request.FileName == "" ? "text" : request.FileName;
            return StateFile.Read(new TextFile(name, request.Text, new DiagnosticBag()));
        }
        catch (InputException failure)
        {
            var lines = failure.Message.Split('\n');
            string[] more = lines.Length > MaxListedErrors ? ["There are more errors."] : [];
            throw RpcErrors.Of(
                StatusCode.InvalidArgument, string.Join('\n', [.. lines.Take(MaxListedErrors), .. more]));
        }
    }
}
