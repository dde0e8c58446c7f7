using Espalier.Control.Planning.Admission;

namespace Espalier.Control.Tests;

public class AdmissionQueueTests
{
    [Fact]
    public void The_highest_priority_goes_first_then_those_that_search_together_then_who_had_it_then_the_oldest()
    {
        var (random, queue) = (new Random(1), new AdmissionQueue());
        var waiting = new List<QueuePosition>();
        var number = 0;
        for (var step = 0; step < 5000; step++)
        {
            if (random.Next(2) == 0)
            {
                var added = new QueuePosition(random.Next(3), random.Next(2) == 0, random.Next(4) == 0, number++);
                queue.Enqueue(null!, added.Priority, added.Alone, added.IsNew);
                waiting.Add(added);
                continue;
            }

            var first = waiting.OrderByDescending(each => each.Priority).ThenBy(each => each.Alone)
                .ThenBy(each => each.IsNew).Cast<QueuePosition?>()
                .FirstOrDefault();
            Assert.Equal(first, queue.Next);
            Assert.Equal(first, queue.TryDequeue(out _, out var taken) ? taken : null);
            waiting.Remove(taken);
        }
    }
}
