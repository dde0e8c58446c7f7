using Espalier.OpenFlow;
using Espalier.Server.Switches;

namespace Espalier.Server.Loop;

/// <summary>A batch of a switch's messages, or an action to run in order with them.</summary>
/// <param name="Last">Whether this is the last item that uses the batch, and must dispose of it.</param>
internal readonly record struct InboxItem(
    OpenFlowSession? Session, MessageBatch? Batch, TimeSpan At, bool Last, Action? Action = null);
